"""Write the industry examples."""

from benchmarks.industries import EXAMPLES, examples

for file_name, text in examples().items():
    (EXAMPLES / file_name).write_text(text, encoding="utf-8")
