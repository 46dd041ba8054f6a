"""A report as one HTML page, with its script, numbers and pictures inside it."""

from vdenoise.report.writers.page.render import write_html

__all__ = ["write_html"]
