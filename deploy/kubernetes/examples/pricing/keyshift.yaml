# Written by "keyshift bundle". Edit the files that it was made from, not this one.
keyshift: 1
service: pricing
unknownFields: restore
uses:
  catalog:
    spec: catalog.v1.openapi.yaml
    fields:
      Product:
        - Amount
files:
  catalog.v1.openapi.yaml: |
    openapi: 3.1.0
    info: { title: Catalog, version: "1" }
    paths:
      /products/{id}:
        parameters:
          - { name: id, in: path, required: true, schema: { type: integer } }
        get:
          operationId: Get
          x-key: k6
          responses:
            "200":
              description: The product.
              content:
                application/json:
                  schema: { $ref: "#/components/schemas/Product" }
        put:
          operationId: Save
          x-key: k7
          requestBody:
            required: true
            content:
              application/json:
                schema: { $ref: "#/components/schemas/Product" }
          responses:
            "200":
              description: Saved.
              content:
                application/json:
                  schema: { type: string }
    components:
      schemas:
        Product:
          x-key: k1
          type: object
          required: [Id, Name, Amount, Discount]
          properties:
            Id: { x-key: k2, type: integer }
            Name: { x-key: k3, type: string }
            Amount: { x-key: k4, type: integer }
            Discount: { x-key: k5, type: integer }
