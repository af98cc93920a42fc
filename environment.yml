# For conda: `conda env create`, then `conda activate fatiguelib`. The bounds are those of pyproject.toml.
name: fatiguelib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - ipykernel>=6.29
  - jinja2>=3.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - mistune>=3.1
  - nbconvert>=7.16.5
  - nbformat>=5.10
  - nbval>=0.11
  - numpy>=2.0
  - olefile>=0.47
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10.1
  - pygments>=2.17
  - scipy>=1.15
  - tqdm>=4.66
  - pip
  - pip:
      - latex2mathml>=3.77
      - python-calamine>=0.4.0
      - rainflow>=3.2
      - --editable .[test]
