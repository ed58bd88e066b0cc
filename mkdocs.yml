site_name: outsurv
site_description: The probability that a member of one group outlives a member of another
strict: true
# Links name their .html files, so that the site opens from a folder, with no server.
use_directory_urls: false
hooks: [scripts/manual.py]

theme:
  name: material
  # The reader's own fonts, so that no page fetches anything from elsewhere.
  font: false
  palette: { primary: blue grey, accent: deep orange }
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [manual.css]
extra: { generator: false }

markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - tutorial.md
  - gallery.md
  - If you have:
      - national.md
      - subgroups.md
      - small_areas.md
      - records.md
      - follow_up.md
      - draws.md
  - Tasks:
      - reading.md
      - formats.md
      - cohorts.md
      - couples.md
      - sexgap.md
      - forecasting.md
      - laws.md
      - ungrouping.md
      - figures.md
      - scale.md
  - Background:
      - methods.md
      - refined.md
      - forecast_models.md
      - validation.md
      - performance.md
      - limits.md
  # scripts/manual.py adds a page for each function and module.
  - Reference:
      - api.md
      - cli.md
  - For contributors:
      - contributing.md
      - architecture.md
