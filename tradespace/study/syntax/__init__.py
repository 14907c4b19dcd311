"""How a study is written."""
