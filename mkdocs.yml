# The manual as a site: `mkdocs build` writes site/, and `mkdocs serve` shows it. Neither uses the network.
site_name: pfem
site_description: Fully numerical Hartree-Fock and DFT for diatomic molecules
strict: true
use_directory_urls: false
exclude_docs: hooks/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Tutorial: tutorial.md
  - How to:
      - Measure a basis-set error: how-to/basis-set-error.md
      - Get a potential curve: how-to/curve.md
      - Get a spectrum: how-to/spectrum.md
      - Treat a heavy dimer: how-to/heavy-dimer.md
      - Run a table of molecules: how-to/table.md
      - Run on a cluster: how-to/cluster.md
  - Reference:
      - Calculations:
          - Input: input.md
          - Functionals: functionals.md
          - Response: response.md
          - Core potentials: ecp.md
          - Real orbitals: real-orbitals.md
      - Running:
          - Commands and output: output.md
          - The HDF5 file: hdf5.md
          - Restarts: restart.md
          - Clusters: clusters.md
      - Commands:
          - Comparing bases: compare.md
          - Tables: table.md
          - Tools: tools.md
          - Converting: converting.md
      - From Python:
          - Python: python.md
          - API: api.md
  - Theory:
      - Method: method.md
      - Theory: theory.md
      - Glossary: glossary.md
  - Evidence:
      - Validation: validation.md
      - Against x2dhf and HelFEM: test-sets.md
      - The atlas: atlas.md
      - Performance: performance.md
  - Contributing: source/CONTRIBUTING.md

theme:
  name: material
  font: false # the reader's own fonts, in place of Google's
  icon:
    logo: material/molecule
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    - toc.follow
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/weather-night, name: Dark colours }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/weather-sunny, name: Light colours }

extra_css:
  - style.css

markdown_extensions:
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar], smart_dollar: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # the anchors of a git host

plugins:
  - search:
      separator: '[\s\-_,:=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/result_fields.py]
            filters: ["!^_"]
            line_length: 100
            members_order: source
            separate_signature: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

hooks:
  - docs/hooks/api.py
  - docs/hooks/equations.py
  - docs/hooks/git_host.py
  - docs/hooks/sources.py

watch: [pfem, CONTRIBUTING.md]
