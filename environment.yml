# For conda users, from this folder:
#   conda env create -f environment.yml
#   conda activate printer-control-course
#   course start
name: printer-control-course
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - jupyterlab-deck>=0.2
  - matplotlib-base>=3.9
  - mistune>=3.1
  - nbclient>=0.10
  - nbformat>=5.10
  - nbval>=0.11,<0.12
  - numpy>=2.0
  - pillow>=10.3
  - pooch>=1.8
  - psutil>=6.0
  - pytest>=8.2
  - scipy>=1.13
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .
