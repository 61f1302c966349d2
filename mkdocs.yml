site_name: ctrlgauss
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Start from your job: start.md
  - From a log to a plant: fit.md
  - From equations to C: index.md
  - Check the gains that you have: check.md
  - A first course: course.md
  - Describe a plant: plants.md
  - A process plant: process.md
  - Design from specifications: tune.md
  - PID: pid.md
  - Place poles: design.md
  - Observers and Kalman filters: observers.md
  - Read the margins: margins.md
  - Plot the response: response.md
  - Run it on the machine: firmware.md
  - Send it anywhere: moves.md
  - Switch it on: switching-on.md
  - Check what is achievable: achievable.md
  - Exact and symbolic gains: symbolic.md
  - Exact linear algebra: linalg.md
  - From python-control or MATLAB: migrating.md
  - Upgrading: upgrading.md
  - Methods, tolerances and limits: methods.md
  - Benchmark: benchmark.md
  - API reference: api.md
  - Architecture: architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
