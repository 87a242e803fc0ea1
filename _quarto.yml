project:
  type: website
  output-dir: _docs
  resources: [math.ttf]

format:
  html:
    theme: default  # The others load fonts from other servers
    css: styles.css
    toc: true
    code-overflow: wrap
    include-after-body: menu.html
    html-table-processing: none
    grid: {sidebar-width: 220px, body-width: 950px, margin-width: 160px}  # As in website/styles.css

website:
  title: relpseudo
  favicon: images/icon.svg
  search: true
  page-navigation: true
  navbar:
    background: light
    left:
      - {text: Tutorial, href: tutorial.ipynb}
      - {text: Reference, href: api.ipynb}
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - {text: Home, href: index.ipynb}
      - tutorial.ipynb
      - section: Get started
        contents:
          - guides/real_analysis.ipynb
          - guides/from_r_and_stata.ipynb
          - cli.ipynb
      - section: Prepare your data
        contents:
          - guides/files.ipynb
          - guides/checking_data.ipynb
          - guides/life_tables.ipynb
          - guides/wrong_table.ipynb
      - section: Report survival
        contents:
          - guides/net_survival.ipynb
          - guides/registry_report.ipynb
          - guides/outlook.ipynb
      - section: Fit a model
        contents:
          - guides/choosing.ipynb
          - guides/censoring.ipynb
          - guides/toolkit.ipynb
          - guides/missing_stage.ipynb
          - guides/excess_hazard.ipynb
      - section: Follow a worked study
        contents:
          - guides/deprivation.ipynb
          - guides/application.ipynb
          - guides/followup.ipynb
          - guides/screening.ipynb
      - section: Judge the results
        contents:
          - guides/limits.ipynb
          - guides/simulation_study.ipynb
          - guides/registry_study.ipynb
          - guides/speed.ipynb
          - guides/upgrading.ipynb
      - api.ipynb
      # website/build.py adds the reference pages of each step, and then the internals, from the folders.
