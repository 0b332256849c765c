"""Problems as tables, in Excel workbooks and CSV files. Programs use `lotwise_client.files`.

Reading: file -> `Grid` of cells -> `Table` under a header -> `Draft` of a problem -> validation.
Writing: problem -> `Page` of values -> file. `layout` describes the sheets for both.
"""
