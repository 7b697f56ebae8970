site_name: warpframe
strict: true
theme: readthedocs
use_directory_urls: false
hooks: [docs/site_hooks.py]
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - tutorial.md
  - Guides:
      - guides/plugin.md
      - guides/experiments.md
      - guides/archives.md
      - guides/large-runs.md
      - guides/simulate.md
      - guides/curves.md
      - guides/fit.md
      - guides/trials.md
      - guides/power.md
      - guides/compare-registrations.md
      - guides/warp-signals.md
  - Applications:
      - guides/augment.md
      - guides/shifts.md
  - Reference:
      - reference/names.md
      - reference/samplers.md
      - reference/geometry.md
      - reference/plugins.md
      - reference/experiments.md
      - reference/updates.md
      - reference/archives.md
      - reference/reports.md
      - reference/registration.md
      - reference/fitting.md
      - reference/warp-tables.md
      - reference/trials.md
      - reference/warping.md
      - reference/augmenter.md
      - reference/shifts.md
      - reference/records.md
      - api.md
  - Methods:
      - methods/mathematics.md
      - methods/calibration.md
      - methods/performance.md
      - methods/paper.md
      - methods/curves.md
      - methods/fitting.md
      - methods/registration.md
      - methods/augmentation.md
      - methods/shifts.md
  - About: [glossary.md, upgrading.md, architecture.md]
