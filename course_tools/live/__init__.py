"""`course site --live`: the course in JupyterLite, which runs Python inside the browser."""
