# The manual as a site. `make docs` builds it into site/.
site_name: Wheelbase
site_description: Gymnasium environments for driving with low-cost sensors
use_directory_urls: false  # so that the pages open from the disk too
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # the site asks no other host for anything
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

hooks: [docs/site/links.py]
extra_css: [site/style.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/site/comments.py]
            heading_level: 3
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's anchors, so that one link serves the repository and the site.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /source/

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/train.md
      - tutorials/scenario.md
      - tutorials/robot.md
  - Using it:
      - usage.md
      - glossary.md
      - benchmarking.md
      - scenarios.md
      - training.md
      - models.md
      - own-task.md
      - from-highway-env.md
  - Tasks:
      - envs/highway.md
      - envs/parking.md
      - envs/pullout.md
      - envs/localization.md
      - envs/odometry.md
      - envs/trafficjam.md
      - envs/highwayfast.md
      - sensors.md
  - Baselines:
      - baselines/hans.md
      - baselines/seva.md
      - baselines/poles.md
      - baselines/odometry.md
      - baselines/abv.md
  - Evidence:
      - results.md
      - trust.md
      - regulations.md
      - speed.md
  - Robots:
      - hardware.md
      - safety.md
      - serial.md
      - ros2.md
      - twin.md
  - Your own data:
      - logs.md
      - localizing.md
      - photos.md
  - Reference:
      - reference.md
      - scenario-keys.md
      - compatibility.md
      - architecture.md
      - CHANGELOG.md
      - CONTRIBUTING.md
