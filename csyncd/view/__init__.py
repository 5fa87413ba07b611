"""Runs as web pages: the report, the live dashboard, and the drawing code that they share."""
