"""Records a function's calls to equations as a graph."""
