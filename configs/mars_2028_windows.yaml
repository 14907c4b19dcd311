# When each day's two launch windows open and close at Cape Canaveral, for Mars in 2028.
# `tradespace export` writes them as a table. The cases came from the example mars_2028_mass, by
#   tradespace period results/mars_2028_mass --days 21 --maximize delivered_mass -o FILE
model: launch
cases: {file: mars_2028_period.csv}
inputs:
  opportunity: [1, 2]
  relative_azimuth: {start: 90, stop: 114, step: 0.01}
  site: cape_canaveral
  ascent_angle: 25
  ascent_time: 720
derived:
  hour: {expression: liftoff_time / 3600, units: h}
constraints:
  coast_time: {min: 20 min, max: 55 min}
outputs: [liftoff_utc, hour, relative_azimuth, coast_time]
summarize: {over: [relative_azimuth], statistics: [min, max]}
plots:
  - {x: day, y: hour_min, color: opportunity, title: The window opens (UTC), file: opens.png}
  - {x: day, y: hour_max, color: opportunity, title: The window closes (UTC), file: closes.png}
