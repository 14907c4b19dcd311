"""Turns a study document into a validated `Study`, so that input errors surface before a run."""
