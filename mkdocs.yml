site_name: steiner-pdla
use_directory_urls: false
exclude_docs: /site/
theme:
  name: readthedocs
  highlightjs: false
extra_css: [style.css]
hooks:
  - docs/site/hooks.py
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., core, datasets]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
            merge_init_into_class: true
            filters: ["!^_"]
            extensions: [docs/site/hooks.py:Sections]
nav:
  - Home: index.md
  - Guides:
      - monitors.md
      - choosing.md
      - tracing.md
      - roll-out.md
      - orders.md
      - city.md
      - forest.md
      - sites.md
      - depots.md
      - multicast.md
      - lp.md
      - sdp.md
      - extending.md
  - Look up:
      - words.md
      - formats.md
      - maps.md
      - money.md
      - command-line.md
      - desk.md
      - interface.md
      - optimum.md
      - upgrading.md
      - reference.md
  - Proofs and internals:
      - paper.md
      - guarantees.md
      - benchmarks.md
      - experiments.md
      - architecture.md
      - CONTRIBUTING.md
