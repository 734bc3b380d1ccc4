site_name: gatefid
site_description: The average fidelity of a quantum gate, with a certified interval, from few shots.
site_dir: build/site
use_directory_urls: false  # so that the pages also open as files
strict: true

nav:
  - Start here: index.md
  - Tutorials:
      - Tune up a CZ: tutorial-tune-up.md
      - A CZ on a noisy chip: tutorial-chip.md
      - A simulated pulse: tutorial-pulse.md
  - How-to:
      - Name your gate: targets.md
      - Run on a device: devices.md
      - Run with Cirq: cirq.md
      - Run on Braket: braket.md
      - Run in your own lab: lab.md
      - Keep and continue a run: runs.md
      - Analyse data that you have: existing-data.md
      - Correct the readout: calibration.md
      - Measure a small error: amplified.md
      - Diagnose a gate: diagnose.md
      - Survey a chip: survey.md
      - Guard against drift: drift.md
      - Leave Z phases out: virtual-z.md
      - Count leakage and loss: leakage.md
      - Simulate: simulation.md
      - Read and quote a result: report.md
  - Explanation:
      - Fidelities and protocols: protocols.md
      - The tuned estimator: tuned.md
      - Proof for tuned: proof-tuned.md
      - Proof for calibration: proof-calibration.md
      - Proof for leakage: proof-leakage.md
      - Proof for amplified: proof-amplified.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
  - Reference:
      - Commands and results: api.md
      - Python interface: interface.md
      - Counts and calibration files: files.md
      - Exports: exports.md
      - Plan and run files: plan-format.md
      - Limits: limits.md
      - Glossary: glossary.md
      - References: references.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  icon:
    logo: material/target
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: custom}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: custom}

extra_css: [assets/site.css]

hooks: [manual/hooks.py]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - sane_lists
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
            extensions: [manual/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
