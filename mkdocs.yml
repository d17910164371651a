site_name: exactpriv
site_description: Exact design and verification of information-theoretic privacy mechanisms
site_dir: build/site
use_directory_urls: false # so that the pages also open from a folder
exclude_docs: site/
hooks: [docs/site/pages.py]

theme:
  name: material
  font: false # fetch nothing from elsewhere
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.escapeall
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            extensions: [griffe_sphinx, docs/site/docstrings.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
