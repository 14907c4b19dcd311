"""Records a function's calls to equations as a graph, and differentiates that graph."""
