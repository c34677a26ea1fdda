"""The figures of a result, and the page that holds them.

Figures are built as plain dictionaries, since Plotly's classes take seconds to import and check.
"""
