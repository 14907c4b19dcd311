"""Low thrust on a porkchop or a tour: its inputs and outputs, and their checks."""
