import re

from swr.state.buckets import BUCKETS
from tests.shared_files import ROOT


def bucket_rows():
    for name, bucket in BUCKETS.items():
        kind, in_openswr = "counter" if bucket.is_counter else "time", "no" if bucket.is_ours else "yes"
        yield f"| `{name}` | {kind} | {in_openswr} | {bucket.meaning} |"


def test_the_table_of_buckets_is_in_step_with_their_declaration():
    text = (ROOT / "docs" / "profiles.md").read_text("utf-8")
    assert re.findall(r"^\| `\w+` \| (?:counter|time) \|.*", text, re.M) == list(bucket_rows())
