"""Readers of tables in text files, workbooks, Parquet files and Python objects."""
