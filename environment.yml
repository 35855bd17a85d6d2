# conda env create -f environment.yml && conda activate altlib && make reproduce
name: altlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - make
  - attrs>=24.1
  - cartopy>=0.25
  - cf-units>=3.3
  - cftime>=1.6.4
  - distributed>=2024.8
  - ipykernel>=6.29
  - ipywidgets>=8
  - jinja2>=3.1
  - jupyterlab>=4
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - netcdf4>=1.7
  - numba>=0.61,<0.69
  - numpy>=2.0.1
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10
  - platformdirs>=4
  - pooch>=1.8
  - psutil>=5.9
  - pyproj>=3.6
  - python-tzdata
  - requests>=2.31
  - rich>=13
  - scipy>=1.14
  - sgp4>=2.23
  - shapely>=2.0.4
  - typer>=0.16
  - xarray>=2025.1.2,<2028
