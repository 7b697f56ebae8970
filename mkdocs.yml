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
  - Simulate: [samplers.md, calibration.md, warping.md, geometry.md]
  - Apply: [fitting.md, registration.md, augmentation.md, shifts.md, records.md]
  - Experiments: [experiments.md, scaling.md, archives.md, reports.md]
  - Background: [mathematics.md, paper.md, performance.md, glossary.md]
  - Extend: [plugins.md, architecture.md]
  - Reference: [reference.md, api.md]
