"""The kinds of plot, each of which turns a view into panels of backend-independent marks."""
