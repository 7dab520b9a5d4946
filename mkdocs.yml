# scripts/site builds this. The hooks add the README, and fill Python, Commands and Notebooks.
site_name: hiprec-rational
site_description: Rational approximation at any precision
site_dir: build/site
hooks: [scripts/manual/hooks.py]

theme:
  name: material
  custom_dir: scripts/manual/theme
  font: false
  features: [content.code.copy, navigation.footer, search.highlight]
plugins:
  - search:
      separator: '[\s\-.,:()=]+'
  - offline
extra:
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/manual.css]

markdown_extensions:
  - attr_list
  - def_list
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Recipes:
      - recipes/precision-study.md
      - recipes/stahl-limit.md
      - recipes/inverse-square-root.md
      - recipes/cram.md
      - recipes/sign-function.md
      - recipes/zolotarev.md
      - recipes/matsubara.md
      - recipes/measured-network.md
      - recipes/math-library-kernel.md
      - recipes/linear-algebra.md
  - Use:
      - use/expressions.md
      - use/domains.md
      - use/samples.md
      - use/files.md
      - use/fits.md
      - use/precision.md
      - use/systems.md
      - use/rational-functions.md
      - use/models.md
      - use/sweeps.md
      - use/plots.md
  - Methods:
      - methods/loewner.md
      - balanced.md
      - methods/iterate.md
      - methods/aaa.md
      - methods/minimax.md
      - methods/minimax-plane.md
      - methods/least-squares.md
      - methods/errors.md
      - methods/proofs.md
      - methods/bounds.md
      - methods/conversions.md
      - methods/linear-algebra.md
  - Reference:
      - Python: []
      - Commands: [reference/command-line.md]
      - reference/formats.md
      - reference/limits.md
  - The paper: paper.md
  - Notebooks: []
  - Performance: performance.md
  - Development:
      - contributing.md
      - architecture.md
