"""Code that the transfer models share, and the `porkchop` model, which has a single leg."""
