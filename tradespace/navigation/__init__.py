"""Navigation Δv: the trajectory correction manoeuvres (TCMs) that remove a launch's errors.

The method is linear covariance analysis. An error is held in square-root form, as a list of state
*deviations* (δr, δv), each caused by one independent standard normal source. Their outer products
add up to the covariance, and a state transition matrix (STM) acts on each alone.

| module | job |
| --- | --- |
| `deviations` | the type, and the 3 × 3 algebra |
| `injection` | the launcher's errors, as deviations of the first state |
| `transitions` | carries deviations through coasts, burns and flybys |
| `gates` | the errors with which a burn is executed |
| `b_plane`, `impact` | the dispersion at an encounter, its impact probability, and the least bias |
| `sizes`, `sampler` | the statistics of one correction's size, and of several |
| `analysis` | follows the errors from launch to arrival |

Units are km, km/s and seconds, and vectors are in ICRF.
"""
