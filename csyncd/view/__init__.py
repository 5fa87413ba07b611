"""Runs as web pages: the report, the live dashboard, and the drawing code that they share."""

from csyncd.view.document import Chart, Document, Marker, Section, Series, Table, Tile
from csyncd.view.page import write_document

__all__ = ["Chart", "Document", "Marker", "Section", "Series", "Table", "Tile", "write_document"]
