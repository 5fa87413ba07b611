"""The paper's application layer: a user's class on every node, above the protocol."""

from csyncd.apps.api import Application, AppSettings, Node, Reading

__all__ = ["AppSettings", "Application", "Node", "Reading"]
