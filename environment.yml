# The dependencies are listed once, in pyproject.toml.
name: smartkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --editable .
