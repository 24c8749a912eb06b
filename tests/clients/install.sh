#!/usr/bin/env bash
# Installs Superset, dbt, Spark and Node's DuckDB client, each apart from the others: install.sh PYTHON FOLDER
set -euo pipefail
python=$1 folder=$2

environment() {
  "$python" -m venv "$folder/$1"
  "$folder/$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
}

# Superset 6.1 imports rich and cachetools without asking for them, and a later Flask-Caching breaks it.
environment superset 'apache-superset==6.1.*' duckdb-engine psycopg2-binary rich cachetools 'flask-caching<2.4'
environment dbt 'dbt-core<1.12' dbt-duckdb  # later ones download a parser as they install
environment spark 'pyspark>=4.3,<5'
"$python" -m pip install --quiet --disable-pip-version-check 'playwright>=1.45,<2' 'pyodbc>=5,<6'
npm install --silent --no-package-lock --prefix "$folder/node" @duckdb/node-api
touch "$folder"
