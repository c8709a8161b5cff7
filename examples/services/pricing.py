"""Sets a product's price, as a typed client would: it keeps only the fields that it knows.

It was written against version 1 of Catalog.

    CATALOG_URL=http://127.0.0.1:7470/catalog python3 pricing.py ID AMOUNT
"""

import dataclasses
import json
import os
import sys
import urllib.request


@dataclasses.dataclass
class Product:
    Id: int
    Name: str
    Amount: int
    Discount: int


def get(url: str) -> Product:
    with urllib.request.urlopen(url) as response:
        members = json.load(response)
    return Product(**{field.name: members[field.name] for field in dataclasses.fields(Product)})


def save(url: str, product: Product) -> None:
    body = json.dumps(dataclasses.asdict(product), separators=(",", ":")).encode()
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"}, method="PUT")
    with urllib.request.urlopen(request) as response:
        response.read()


def main() -> None:
    if len(sys.argv) != 3 or "CATALOG_URL" not in os.environ:
        sys.exit(__doc__)
    url = f"{os.environ['CATALOG_URL']}/products/{int(sys.argv[1])}"
    save(url, dataclasses.replace(get(url), Amount=int(sys.argv[2])))


if __name__ == "__main__":
    main()
