"""Where a path meets a turning body: lift-off and entry."""
