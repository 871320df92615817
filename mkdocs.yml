site_name: netrel
use_directory_urls: false # so that the site also opens from a disk

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3

extra_css: [site.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      use_pygments: false
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_options: { warnings: false }
            extensions: [scripts/manual/docstrings.py]
            filters: ["!^_", "!^signal_number$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Tutorials:
      - tutorials/engineer.md
      - tutorials/researcher.md
  - How-to:
      - how-to/planning.md
      - how-to/routes.md
      - how-to/dependence.md
      - how-to/distributions.md
      - how-to/sharing.md
      - how-to/campaigns.md
      - how-to/reports.md
      - how-to/extending.md
  - Methods:
      - methods/index.md
      - auto: methods/auto.md
      - exact, frontier and bounds: methods/exact.md
      - cuts: methods/cuts.md
      - crude and crude-skip: methods/crude.md
      - pmc and the turnip: methods/evolution.md
      - rvr and factoring: methods/rvr.md
      - gs: methods/splitting.md
      - zero-variance: methods/zero-variance.md
      - methods/tables.md
      - methods/routes.md
      - methods/warnings.md
      - methods/papers.md
  - Reference:
      - reference/input.md
      - reference/measures.md
      - reference/store.md
      - reference/python.md
      - performance.md
      - reference/architecture.md
