"""The equations, and the pieces that models and kernels are traced from. All of it is private."""
