keyshift: 1
service: pricing
unknownFields: strip
uses:
  catalog:
    spec: catalog.v1.openapi.yaml
    fields:
      Product: [Amount]
