# The hook calls make, so that it has the versions that pyproject.toml pins and CI uses.
repos:
  - repo: local
    hooks:
      - id: lint
        name: make lint
        entry: make lint
        language: system
        pass_filenames: false
        types_or: [python, toml]
