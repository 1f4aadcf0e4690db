"""What the installed Spark and Hadoop are set up for, found without importing or starting them."""

import importlib.util
import os
import re
from pathlib import Path

# By the first two letters of a scheme: the connector's jar, and the settings that only it can obey.
_CONNECTORS = {"s3": "hadoop-aws|emrfs", "gs": "gcs-connector|hadoop-gcp", "ab": "hadoop-azure"}
_SETTINGS = {"s3": r"\bfs\.s3\.", "gs": r"\bfs\.gs\.|google\.cloud\.auth", "ab": r"\bfs\.azure\."}
_S3A_ACCESS = r"\bfs\.s3a\.[\w.-]*(endpoint(?!\.region)|\.key\b|credential|encryption|role)"
_FOLDERS = "HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_CONF_DIR"


def has_remote_default() -> bool:
    """Return whether Hadoop's settings put a path with no scheme on a remote store."""
    sites = (_text(Path(x, "core-site.xml")) for x in map(os.environ.get, _FOLDERS) if x)
    return any(re.search(r"fs\.defaultFS\s*</name>\s*<value>\s*(?!\s|file:)", x) for x in sites)


def claim_on(path: str) -> str | None:
    """Return why a path on an object store is meant for Spark, if it is."""
    scheme, settings = path.partition(":")[0], _settings()
    if scheme in ("s3a", "s3n"):
        return f"{scheme}:// is Hadoop's name for s3://"
    has_endpoint = any(os.environ.get(f"AWS_ENDPOINT{x}") for x in ("", "_URL", "_URL_S3"))
    is_for_s3a = scheme == "s3" and not has_endpoint and re.search(_S3A_ACCESS, settings)
    if is_for_s3a or re.search(_SETTINGS[scheme[:2]], settings):
        return f"Spark or Hadoop has settings for the store of {path}"
    if scheme != "s3" and re.search(_CONNECTORS[scheme[:2]], settings + _jars()):
        return f"Spark has a connector for {scheme}://"
    return None


def may_have_connector(path: str) -> bool:
    """Return whether Spark has the connector for `path`, or a class path that may hold it."""
    named = f"{_CONNECTORS[path[:2]]}|extraClassPath|SPARK_DIST_CLASSPATH"
    return "SPARK_DIST_CLASSPATH" in os.environ or bool(re.search(named, _settings() + _jars()))


def _settings() -> str:
    """Return the text of all files and variables that set up Spark, without their comments."""
    arguments = os.environ.get("PYSPARK_SUBMIT_ARGS", "")
    folders = [Path(x) for x in map(os.environ.get, _FOLDERS) if x]
    folders += [] if os.environ.get("SPARK_CONF_DIR") else [_home() / "conf"]
    names = "spark-defaults.conf", "spark-env.sh", "core-site.xml"
    paths = [folder / name for folder in folders for name in names]
    paths += map(Path, re.findall(r"--properties-file[ =](\S+)", arguments))
    return "\n".join([arguments, *map(_text, paths)])


def _jars() -> str:
    return " ".join(jar.name for jar in (_home() / "jars").glob("*.jar"))


def _home() -> Path:
    if home := os.environ.get("SPARK_HOME"):
        return Path(home)
    found = importlib.util.find_spec("pyspark")
    return Path(found.origin).parent if found and found.origin else Path(os.devnull)


def _text(path: Path) -> str:
    text = path.read_text(errors="replace") if os.access(path, os.R_OK) else ""
    return re.sub(r"(?s:<!--.*?-->)|(?m:^\s*#.*)", "", text)
