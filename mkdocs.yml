site_name: xr_extremes
theme: readthedocs
nav:
  - index.md
  - command.md
  - Tutorials:
      - tutorials/wind_map.md
      - tutorials/water_level.md
      - tutorials/station_map.md
      - tutorials/changed_event.md
  - choosing.md
  - thresholds.md
  - routes.md
  - regional.md
  - interpolation.md
  - regions.md
  - input.md
  - tables.md
  - time.md
  - uncertainty.md
  - trends.md
  - change.md
  - duration.md
  - sectors.md
  - mixed.md
  - short_records.md
  - tails.md
  - spatial.md
  - joint.md
  - max_stable.md
  - summary.md
  - plots.md
  - report.md
  - gis.md
  - methods.md
  - conventions.md
  - validation.md
  - performance.md
  - migrating.md
  - glossary.md
  - architecture.md
  - api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_source: false
            show_root_heading: true
            docstring_options:
              warn_unknown_params: false
