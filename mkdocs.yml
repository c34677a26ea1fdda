site_name: mineopt
site_description: Open-pit mine production scheduling under grade uncertainty, with proven gaps

theme:
  name: readthedocs

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight: { use_pygments: false }
  - pymdownx.superfences
  - toc: { permalink: true }

extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js

hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            heading_level: 3

nav:
  - Home: index.md
  - Using it:
      - A first study: first-study.md
      - A feasibility study: feasibility.md
      - Block tables: block-tables.md
      - The study file: study-file.md
      - Prices, costs and recoveries: economics.md
      - A mine that is already running: replanning.md
      - Ramps, investments and risk: planning.md
      - Finance, reserves and cut-offs: finance.md
      - Pushbacks and faces: pushbacks.md
      - Widths, sinking and workability: geometry.md
      - Mining complexes: complexes.md
      - Commands: commands.md
      - Results: results.md
      - Reports: reports.md
      - Studies of many runs: studies.md
      - Datasets: datasets.md
  - Modelling:
      - Python: python.md
      - Rules in Pyomo: rules.md
      - Recipes: recipes.md
      - Your own limits, formulations and heuristics: extending.md
      - Pyomo models: models.md
      - Solving a model of your own: own-models.md
      - Building on BZ: bz.md
      - Backends: backends.md
      - Numerics: numerics.md
      - API reference: reference.md
  - Formulations:
      - upit, cpit and pcpsp: formulations/minelib.md
      - conventional: formulations/conventional.md
      - period-by-period: formulations/period-by-period.md
      - multi-element: formulations/multi-element.md
      - stockpile: formulations/stockpile.md
      - grade-stockpile: formulations/grade-stockpile.md
      - smsc: formulations/smsc.md
      - mining-complex: formulations/mining-complex.md
  - Methods:
      - Choosing a method: methods.md
      - How the bound is proven: bounds.md
      - How auto finds a schedule: auto.md
      - The ALNS: alns.md
      - Benchmarks: benchmarks.md
  - The papers:
      - From the papers to the code: papers.md
      - Brika 2018: papers/brika-2018.md
      - Brika 2019: papers/brika-2019.md
      - De Freitas Silva 2014: papers/silva-2014.md
      - Period by period: papers/period-by-period.md
      - Lamghari 2015: papers/lamghari-2015.md
  - Developing:
      - Architecture: architecture.md
