openapi: 3.1.0
info:
  title: sketchd
  description: |-
    Gives true pictures of a table too big to plot. The sketch is real rows (exemplars) that every row is near, each with a count and the rows it stands for. A sample has the table's shape and labels, and bins count its rows exactly.

    Post rows, fetch the sketch, and pass its `version` to later reads so that they speak of the same picture. Lists of names repeat the parameter: `column=a&column=b`.
  license:
    name: MIT OR Apache-2.0
    identifier: MIT OR Apache-2.0
  version: 0.1.0
paths:
  /v1/datasets:
    get:
      tags:
      - datasets
      summary: List datasets
      description: Those that the caller may read, in order of name.
      operationId: list_datasets
      parameters:
      - name: limit
        in: query
        description: Datasets in a page. JSON has 1,000 by default; other formats have all.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 1
      - name: after
        in: query
        description: Start after this name.
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: A page of datasets.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Link:
              schema:
                type: string
              description: The next page, as `rel="next"`, if there is one.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DatasetList'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}:
    get:
      tags:
      - datasets
      summary: Describe a dataset
      description: Its columns and their roles, its settings and fit, and how many of its rows the sketch has absorbed.
      operationId: describe_dataset
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      responses:
        '200':
          description: The dataset.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Description'
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
    put:
      tags:
      - datasets
      summary: Create a dataset
      description: |-
        Only needed for settings other than the defaults: posting rows also creates a dataset. If it exists with other
        settings, the answer is 409.
      operationId: create_dataset
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      requestBody:
        content:
          application/json:
            schema:
              oneOf:
              - $ref: '#/components/schemas/Settings'
              - type: 'null'
            example:
              max_exemplars: 500
              columns:
                age:
                  min: 0
                  max: 120
                zip:
                  role: label
                  type: text
      responses:
        '200':
          description: It exists already, with the same settings.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Description'
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Description'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
    delete:
      tags:
      - datasets
      summary: Delete a dataset
      description: Its rows are removed from disk, its versions answer 410, and its event streams end.
      operationId: delete_dataset
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      responses:
        '204':
          description: Deleted.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
    patch:
      tags:
      - datasets
      summary: Change settings
      description: |-
        The body is a JSON merge patch (RFC 7396): null restores a default. The stored rows are sketched again. If they
        forbid the change, the answer is 422. A new `retain` drops rows at once, and one of another kind replaces the old.
      operationId: change_settings
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: wait
        in: query
        description: Seconds to wait for the sketch to include the change, before answering 202.
        required: false
        schema:
          type: number
          format: double
          default: 10
          minimum: 0
      requestBody:
        content:
          application/merge-patch+json:
            schema:
              $ref: '#/components/schemas/Settings'
            example:
              max_exemplars: 500
              radius: null
        required: true
      responses:
        '200':
          description: Stored, and the sketch follows the new settings.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Stored'
        '202':
          description: Stored; the rows are still being replayed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Stored'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/rows:
    post:
      tags:
      - datasets
      summary: Post rows
      description: |-
        Appends a batch, all or nothing, and creates the dataset if need be. The format, and any gzip, zstd or zip
        compression, are detected from the bytes; the parameters override what is detected. The answer comes once the
        batch is on disk.
      operationId: post_rows
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: wait
        in: query
        description: Seconds to wait for the sketch to include the change, before answering 202.
        required: false
        schema:
          type: number
          format: double
          default: 10
          minimum: 0
      - name: delimiter
        in: query
        description: One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether the first row holds the columns' names.
        required: false
        schema:
          type: boolean
      - name: encoding
        in: query
        description: The text's encoding, such as `utf-8`, `utf-16le` or `windows-1252`.
        required: false
        schema:
          type: string
      - name: decimal
        in: query
        description: 'The decimal mark: `.` or `,`.'
        required: false
        schema:
          type: string
      - name: 'null'
        in: query
        description: Further spellings of a missing value.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: skip_rows
        in: query
        description: Lines to drop from the top of a text body.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: on_error
        in: query
        description: 'For a cell that does not fit its column: `reject` the batch, or take the cell as `missing`.'
        required: false
        schema:
          type: string
          default: reject
          pattern: ^(reject|missing)$
      - name: tidy
        in: query
        description: 'With `false`, take the table as it stands: no marks for a missing value, dressed numbers, footers or envelopes.'
        required: false
        schema:
          type: boolean
          default: true
      - name: header_rows
        in: query
        description: How many rows the header has.
        required: false
        schema:
          type: integer
          maximum: 20
          minimum: 1
      - name: skip_footer
        in: query
        description: Lines to drop from the bottom of delimited text.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: quote
        in: query
        description: 'The quotes around a field: `double`, `single` or `none`.'
        required: false
        schema:
          type: string
      - name: path
        in: query
        description: The file in a zip archive, or the keys that lead to the rows in JSON, joined by dots.
        required: false
        schema:
          type: string
      - name: sheet
        in: query
        description: 'A workbook''s sheet: its name, or its number from 1.'
        required: false
        schema:
          type: string
      - name: read_as
        in: query
        description: '`NAME=HOW` reads a column as `text`, `integer`, `number`, `decimal_comma`, `day_first` or `month_first`.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: constant
        in: query
        description: '`NAME=VALUE` adds a column with that value in every row.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: escape
        in: query
        description: 'How a quote is written inside quotes: `double` or `backslash`.'
        required: false
        schema:
          type: string
      - name: source
        in: query
        description: The name of the source that the batch comes from. Its cursor moves in one step with the storing of the batch.
        required: false
        schema:
          type: string
          maxLength: 4096
      - name: from
        in: query
        description: Where the source's cursor must be, or the answer is 409 `cursor_moved`. Leave it out for a new source.
        required: false
        schema:
          type: string
          maxLength: 4096
      - name: to
        in: query
        description: Where the source's cursor is after the batch. It is any text.
        required: false
        schema:
          type: string
          maxLength: 4096
      - name: Idempotency-Key
        in: header
        description: A retry with the same key and table stores nothing, and gets the first answer's rows.
        required: false
        schema:
          type: string
      requestBody:
        description: A table.
        content:
          application/json:
            schema:
              type: array
              items:
                type: object
            example:
            - x: 0.1
              y: 0.2
              z: 0.3
          application/vnd.apache.arrow.stream: {}
          application/vnd.apache.parquet: {}
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
          application/x-ndjson:
            schema:
              type: string
            example: |
              {"x":0.1,"y":0.2,"z":0.3}
          text/csv:
            schema:
              type: string
            example: |
              x,y,z
              0.1,0.2,0.3
              1.5,-0.4,0.9
        required: true
      responses:
        '200':
          description: Stored, and in the sketch.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Stored'
        '202':
          description: Stored, but not yet in the sketch. Do not post it again.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Stored'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/sources:
    delete:
      tags:
      - datasets
      summary: Forget a source
      description: Its cursor is removed, and its rows stay. Whoever reads that source next begins at its start.
      operationId: forget_source
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: source
        in: query
        description: The source's name.
        required: true
        schema:
          type: string
      - name: from
        in: query
        description: Where its cursor is. If it is elsewhere, or there is no such source, the answer is 409 `cursor_moved`.
        required: true
        schema:
          type: string
      responses:
        '204':
          description: Forgotten.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/inspect:
    post:
      tags:
      - datasets
      summary: Inspect a table
      description: |-
        Shows how a table would be read as the first batch of a new dataset, and stores nothing. A table that a post would
        refuse is refused here in the same words. Any token may ask.
      operationId: inspect_table
      parameters:
      - name: delimiter
        in: query
        description: One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether the first row holds the columns' names.
        required: false
        schema:
          type: boolean
      - name: encoding
        in: query
        description: The text's encoding, such as `utf-8`, `utf-16le` or `windows-1252`.
        required: false
        schema:
          type: string
      - name: decimal
        in: query
        description: 'The decimal mark: `.` or `,`.'
        required: false
        schema:
          type: string
      - name: 'null'
        in: query
        description: Further spellings of a missing value.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: skip_rows
        in: query
        description: Lines to drop from the top of a text body.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: on_error
        in: query
        description: 'For a cell that does not fit its column: `reject` the batch, or take the cell as `missing`.'
        required: false
        schema:
          type: string
          default: reject
          pattern: ^(reject|missing)$
      - name: tidy
        in: query
        description: 'With `false`, take the table as it stands: no marks for a missing value, dressed numbers, footers or envelopes.'
        required: false
        schema:
          type: boolean
          default: true
      - name: header_rows
        in: query
        description: How many rows the header has.
        required: false
        schema:
          type: integer
          maximum: 20
          minimum: 1
      - name: skip_footer
        in: query
        description: Lines to drop from the bottom of delimited text.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: quote
        in: query
        description: 'The quotes around a field: `double`, `single` or `none`.'
        required: false
        schema:
          type: string
      - name: path
        in: query
        description: The file in a zip archive, or the keys that lead to the rows in JSON, joined by dots.
        required: false
        schema:
          type: string
      - name: sheet
        in: query
        description: 'A workbook''s sheet: its name, or its number from 1.'
        required: false
        schema:
          type: string
      - name: read_as
        in: query
        description: '`NAME=HOW` reads a column as `text`, `integer`, `number`, `decimal_comma`, `day_first` or `month_first`.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: constant
        in: query
        description: '`NAME=VALUE` adds a column with that value in every row.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: escape
        in: query
        description: 'How a quote is written inside quotes: `double` or `backslash`.'
        required: false
        schema:
          type: string
      requestBody:
        description: A table.
        content:
          application/json:
            schema:
              type: array
              items:
                type: object
            example:
            - x: 0.1
              y: 0.2
              z: 0.3
          application/octet-stream: {}
          text/csv:
            schema:
              type: string
            example: |
              town,people
              Bern,"134,794"
              Chur,-
              Zug,987
        required: true
      responses:
        '200':
          description: What was found.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Inspection'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/refit:
    post:
      tags:
      - datasets
      summary: Fit afresh
      description: |-
        Chooses the radius and the columns' units from all stored rows, and replays them. The result is the sketch that
        one post of the whole table gives.
      operationId: refit
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: wait
        in: query
        description: Seconds to wait for the sketch to include the change, before answering 202.
        required: false
        schema:
          type: number
          format: double
          default: 10
          minimum: 0
      responses:
        '200':
          description: The sketch has its new fit.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Stored'
        '202':
          description: The rows are still being replayed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Stored'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/rename:
    post:
      tags:
      - datasets
      summary: Rename a dataset
      description: |-
        The change is atomic, so a dataset can be built under one name and then published under another. A token needs
        the right to write to both names.
      operationId: rename_dataset
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Rename'
            example:
              to: published
              replace: true
        required: true
      responses:
        '200':
          description: The dataset under its new name.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Description'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/sketch:
    get:
      tags:
      - sketches
      summary: Get the sketch
      description: |-
        With no parameters: every exemplar, in order of `_row`, with every column. `rows` asks for fewer rows, and `cols`
        or `min_correlation` for the best columns. Values are those that were posted, never scaled or filled.
      operationId: get_sketch
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: rows
        in: query
        description: Return a coarser view, with at most this many rows. The answer's `version` names the view.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: column
        in: query
        description: Columns to return, alone or beside the selected ones. With neither, all.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: order
        in: query
        description: With both `rows` and `cols`, which is reduced first. By default, the larger side.
        required: false
        schema:
          type: string
          description: With both `rows` and `cols`, which side is reduced first.
          enum:
          - rows_first
          - columns_first
      - name: envelopes
        in: query
        description: Add each ball's exact `_min:NAME`, `_max:NAME` and `_mean:NAME`.
        required: false
        schema:
          type: boolean
          default: false
      - name: scores
        in: query
        description: 'Add each exemplar''s `_score`: 1 is typical, and larger is odder.'
        required: false
        schema:
          type: boolean
          default: false
      - name: cols
        in: query
        description: Select this many columns.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: min_correlation
        in: query
        description: Stop selecting columns at this correlation. With `cols` too, whichever comes first.
        required: false
        schema:
          type: number
          format: double
          maximum: 1
          minimum: 0
      - name: over
        in: query
        description: Whose distances the selected columns should preserve.
        required: false
        schema:
          type: string
          description: 'Whose distances to preserve: those of exemplars weighted by their counts, of plain exemplars, or of all rows.'
          enum:
          - weighted
          - exemplars
          - rows
      - name: method
        in: query
        description: How the selection is computed. Both methods give the same answer.
        required: false
        schema:
          type: string
          description: A closed form, or the paper's arrays of squared distances. Both give the same answer.
          enum:
          - moments
          - arrays
      - name: keep
        in: query
        description: Columns that are selected first. They count towards `cols`.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: exclude
        in: query
        description: Columns that cannot be selected. They still count in the distances to preserve.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: refine
        in: query
        description: After the greedy pass, swap columns while the correlation rises.
        required: false
        schema:
          type: boolean
          default: false
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: The exemplars and their counts.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SketchAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/sample:
    get:
      tags:
      - sketches
      summary: Get a sample
      description: |-
        Real rows that look like the table and include its far outliers: for scatter plots, and for colour by label. Statistics
        weighted by `_count` are unbiased, and closer to the truth than those of a uniform sample.
      operationId: get_sample
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: rows
        in: query
        description: Return this many rows, or all if there are fewer.
        required: false
        schema:
          type: integer
          default: 2000
          maximum: 100000
          minimum: 1
      - name: seed
        in: query
        description: The same version and seed give the same rows.
        required: false
        schema:
          type: integer
          format: int64
          default: 0
          minimum: 0
      - name: column
        in: query
        description: Columns to return. Without it, all. They do not affect which rows are taken.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: The rows and their weights.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SampleAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/columns:
    get:
      tags:
      - sketches
      summary: Select columns
      description: |-
        Picks columns one at a time so that the squared distances between rows in those columns correlate best with the
        distances in all. With neither `cols` nor `min_correlation` it stops at a correlation of 0.95. In formats other
        than JSON the table is `selected`.
      operationId: select_columns
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: cols
        in: query
        description: Select this many columns.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: min_correlation
        in: query
        description: Stop selecting columns at this correlation. With `cols` too, whichever comes first.
        required: false
        schema:
          type: number
          format: double
          maximum: 1
          minimum: 0
      - name: over
        in: query
        description: Whose distances the selected columns should preserve.
        required: false
        schema:
          type: string
          description: 'Whose distances to preserve: those of exemplars weighted by their counts, of plain exemplars, or of all rows.'
          enum:
          - weighted
          - exemplars
          - rows
      - name: method
        in: query
        description: How the selection is computed. Both methods give the same answer.
        required: false
        schema:
          type: string
          description: A closed form, or the paper's arrays of squared distances. Both give the same answer.
          enum:
          - moments
          - arrays
      - name: keep
        in: query
        description: Columns that are selected first. They count towards `cols`.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: exclude
        in: query
        description: Columns that cannot be selected. They still count in the distances to preserve.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: refine
        in: query
        description: After the greedy pass, swap columns while the correlation rises.
        required: false
        schema:
          type: boolean
          default: false
      - name: rows
        in: query
        description: Use a coarser view of the sketch, with at most this many rows. The answer's `version` names the view.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: The columns, each with the correlation so far.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ColumnsAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/summary:
    get:
      tags:
      - sketches
      summary: Summarise columns
      description: |-
        The exact count, extremes, mean and standard deviation of all rows, and with `quantiles` an exact boxplot. The
        fields that begin with `sketch_` are the exemplars' weighted estimates, and `warnings` says where those are far off.
      operationId: get_summary
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: column
        in: query
        description: Columns to summarise. Without it, all that can be.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: by
        in: query
        description: Summarise each value of this column apart.
        required: false
        schema:
          type: string
      - name: quantiles
        in: query
        description: Add the exact `q1`, `median`, `q3`, `lower_whisker` and `upper_whisker`. They take a few passes over the rows.
        required: false
        schema:
          type: boolean
          default: false
      - name: rows
        in: query
        description: Use a coarser view of the sketch, with at most this many rows. The answer's `version` names the view.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: The figures.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SummaryAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/distances:
    get:
      tags:
      - sketches
      summary: Get the distances between exemplars
      description: One row for each pair, in the order of SciPy's `pdist`. Distances are squared, and in the fit's units.
      operationId: get_distances
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: column
        in: query
        description: Columns to sum the squared distances over. Without it, all that enter the distance.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: rows
        in: query
        description: Use a coarser view of the sketch, with at most this many rows. The answer's `version` names the view.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: The condensed distance matrix.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DistancesAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/projection:
    get:
      tags:
      - sketches
      summary: Get principal components
      description: |-
        Scores and loadings of the exemplars, in the fit's units and weighted by their counts. The scores are also
        classical multidimensional scaling.
      operationId: get_projection
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: components
        in: query
        description: How many components to return.
        required: false
        schema:
          type: integer
          default: 2
          maximum: 100
          minimum: 1
      - name: column
        in: query
        description: Columns to use. Without it, all that enter the distance.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: rows
        in: query
        description: Use a coarser view of the sketch, with at most this many rows. The answer's `version` names the view.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: The components.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ProjectionAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/ordering:
    get:
      tags:
      - sketches
      summary: Get a clustered order
      description: Average linkage of the exemplars by their distances, and of the columns by 1 less their weighted correlations.
      operationId: get_ordering
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: column
        in: query
        description: Columns to use. Without it, all that enter the distance.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: rows
        in: query
        description: Use a coarser view of the sketch, with at most this many rows. The answer's `version` names the view.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: The orders and their trees.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/OrderingAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/events:
    get:
      tags:
      - sketches
      summary: Watch for new versions
      description: |-
        Server-sent events: one named `version` at once, and one after each change. A slow listener skips to the newest.
        The stream ends when the dataset is deleted, replaced or given a name that the caller may not read, or the server
        stops.
      operationId: watch_versions
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      responses:
        '200':
          description: The stream.
          content:
            text/event-stream:
              schema:
                $ref: '#/components/schemas/VersionEvent'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/exemplars/{row}/members:
    get:
      tags:
      - rows
      summary: List an exemplar's members
      description: The rows that an exemplar stands for, itself included. For an exemplar of a view, pass the view's `version`.
      operationId: list_members
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: row
        in: path
        description: A row's number, counted from 0 in order of arrival. An exemplar's id is its row number.
        required: true
        schema:
          type: integer
          format: int64
          minimum: 0
        example: 0
      - name: limit
        in: query
        description: Rows in a page. JSON has 1,000 by default and 100,000 at most; other formats have every row by default.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 1
      - name: after
        in: query
        description: Start after the row with this number.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: scores
        in: query
        description: 'Add each row''s `_score`: 1 is typical, and larger is odder.'
        required: false
        schema:
          type: boolean
          default: false
      - name: values
        in: query
        description: With `false`, leave out the posted columns.
        required: false
        schema:
          type: boolean
          default: true
      - name: column
        in: query
        description: Columns to return. Without it, all.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: A page of members.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Link:
              schema:
                type: string
              description: The next page, as `rel="next"`, if there is one.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RowPage'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/assignments:
    get:
      tags:
      - rows
      summary: List every row's exemplar
      description: The columns are `_row` and `_exemplar`, and with `scores=true` also `_score`.
      operationId: list_assignments
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: limit
        in: query
        description: Rows in a page. JSON has 1,000 by default and 100,000 at most; other formats have every row by default.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 1
      - name: after
        in: query
        description: Start after the row with this number.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: scores
        in: query
        description: 'Add each row''s `_score`: 1 is typical, and larger is odder.'
        required: false
        schema:
          type: boolean
          default: false
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: A page of assignments.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Link:
              schema:
                type: string
              description: The next page, as `rel="next"`, if there is one.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RowPage'
              example:
                version: opaque
                count: 2
                data:
                - _row: 0
                  _exemplar: 0
                - _row: 1
                  _exemplar: 0
                next: null
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/rows/{row}:
    get:
      tags:
      - rows
      summary: Get one row
      description: Its values as they were posted, and the `_exemplar` that stands for it.
      operationId: get_row
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: row
        in: path
        description: A row's number, counted from 0 in order of arrival. An exemplar's id is its row number.
        required: true
        schema:
          type: integer
          format: int64
          minimum: 0
        example: 0
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: A table of one row.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RowAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/bins:
    post:
      tags:
      - brushing
      summary: Count rows in bins
      description: |-
        Groups the stored rows of a selection by up to three axes, exactly: for histograms, bar charts and density plots.
        `_bin:NAME` is -1 below the edges, the number of bins above them or for all other values, and null where the value
        is missing. `NAME` is the bin's lower edge, or its value.
      operationId: count_bins
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/BinsBody'
        required: true
      responses:
        '200':
          description: The cells and their counts.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BinsAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/brush:
    post:
      tags:
      - brushing
      summary: Count a selection
      description: |-
        How many rows are selected, in all and for each exemplar, for linked highlighting. With `exact: false` the cost
        does not depend on the number of stored rows.
      operationId: count_brushed
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Brush'
        required: true
      responses:
        '200':
          description: The counts.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BrushAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/brush/rows:
    post:
      tags:
      - brushing
      summary: List a selection's rows
      description: For the next page, post the same body to `next`.
      operationId: list_brushed
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: limit
        in: query
        description: Rows in a page. JSON has 1,000 by default and 100,000 at most; other formats have every row by default.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 1
      - name: after
        in: query
        description: Start after the row with this number.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: scores
        in: query
        description: 'Add each row''s `_score`: 1 is typical, and larger is odder.'
        required: false
        schema:
          type: boolean
          default: false
      - name: values
        in: query
        description: With `false`, leave out the posted columns.
        required: false
        schema:
          type: boolean
          default: true
      - name: column
        in: query
        description: Columns to return. Without it, all.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Brush'
        required: true
      responses:
        '200':
          description: A page of selected rows.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Link:
              schema:
                type: string
              description: The next page, as `rel="next"`, if there is one.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RowPage'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/brush/sketch:
    post:
      tags:
      - brushing
      summary: Zoom into a selection
      description: |-
        A finer sketch of the selected rows alone, with a fit of its own. Its `version` works in every read, further
        zooms included, until it has gone unused for five minutes.
      operationId: sketch_brushed
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: rows
        in: query
        description: Return a coarser view, with at most this many rows. The answer's `version` names the view.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: column
        in: query
        description: Columns to return, alone or beside the selected ones. With neither, all.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: order
        in: query
        description: With both `rows` and `cols`, which is reduced first. By default, the larger side.
        required: false
        schema:
          type: string
          description: With both `rows` and `cols`, which side is reduced first.
          enum:
          - rows_first
          - columns_first
      - name: envelopes
        in: query
        description: Add each ball's exact `_min:NAME`, `_max:NAME` and `_mean:NAME`.
        required: false
        schema:
          type: boolean
          default: false
      - name: scores
        in: query
        description: 'Add each exemplar''s `_score`: 1 is typical, and larger is odder.'
        required: false
        schema:
          type: boolean
          default: false
      - name: cols
        in: query
        description: Select this many columns.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: min_correlation
        in: query
        description: Stop selecting columns at this correlation. With `cols` too, whichever comes first.
        required: false
        schema:
          type: number
          format: double
          maximum: 1
          minimum: 0
      - name: over
        in: query
        description: Whose distances the selected columns should preserve.
        required: false
        schema:
          type: string
          description: 'Whose distances to preserve: those of exemplars weighted by their counts, of plain exemplars, or of all rows.'
          enum:
          - weighted
          - exemplars
          - rows
      - name: method
        in: query
        description: How the selection is computed. Both methods give the same answer.
        required: false
        schema:
          type: string
          description: A closed form, or the paper's arrays of squared distances. Both give the same answer.
          enum:
          - moments
          - arrays
      - name: keep
        in: query
        description: Columns that are selected first. They count towards `cols`.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: exclude
        in: query
        description: Columns that cannot be selected. They still count in the distances to preserve.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: refine
        in: query
        description: After the greedy pass, swap columns while the correlation rises.
        required: false
        schema:
          type: boolean
          default: false
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Brush'
        required: true
      responses:
        '200':
          description: The selection's exemplars and their counts.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SketchAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/brush/sample:
    post:
      tags:
      - brushing
      summary: Sample a selection
      description: A sample of the selected rows alone. `total_rows` is their number.
      operationId: sample_brushed
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: rows
        in: query
        description: Return this many rows, or all if there are fewer.
        required: false
        schema:
          type: integer
          default: 2000
          maximum: 100000
          minimum: 1
      - name: seed
        in: query
        description: The same version and seed give the same rows.
        required: false
        schema:
          type: integer
          format: int64
          default: 0
          minimum: 0
      - name: column
        in: query
        description: Columns to return. Without it, all. They do not affect which rows are taken.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Brush'
        required: true
      responses:
        '200':
          description: The rows and their weights.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SampleAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/brush/summary:
    post:
      tags:
      - brushing
      summary: Summarise a selection
      description: The summary of the selected rows alone. `total_rows` is their number.
      operationId: summarize_brushed
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: column
        in: query
        description: Columns to summarise. Without it, all that can be.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: by
        in: query
        description: Summarise each value of this column apart.
        required: false
        schema:
          type: string
      - name: quantiles
        in: query
        description: Add the exact `q1`, `median`, `q3`, `lower_whisker` and `upper_whisker`. They take a few passes over the rows.
        required: false
        schema:
          type: boolean
          default: false
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Brush'
        required: true
      responses:
        '200':
          description: The figures.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SummaryAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/brush/delete:
    post:
      tags:
      - brushing
      summary: Delete a selection's rows
      description: |-
        Removes them for good, and fits the other rows afresh. Their numbers do not change. The selection needs `where`,
        `exemplars` or `polygon`, and with `version` it takes only rows of that version. Every version that had a deleted
        row is 410 from then on, and the rows' values leave the files soon after. A token needs the right to write.
      operationId: delete_brushed
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Brush'
        required: true
      responses:
        '200':
          description: The rows are deleted.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Deleted'
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/outliers:
    get:
      tags:
      - differences
      summary: List the oddest exemplars
      description: |-
        A `_score` of 1 is typical of the table, and a larger one is odder. The cost does not depend on the number of stored
        rows.
      operationId: list_outliers
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: limit
        in: query
        description: Exemplars in a page.
        required: false
        schema:
          type: integer
          format: int64
          default: 50
          minimum: 1
      - name: after
        in: query
        description: Start after the exemplar with this `_row`.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      - name: values
        in: query
        description: With `false`, leave out the posted columns.
        required: false
        schema:
          type: boolean
          default: true
      - name: column
        in: query
        description: Columns to return. Without it, all.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      responses:
        '200':
          description: A page of exemplars.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Link:
              schema:
                type: string
              description: The next page, as `rel="next"`, if there is one.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/OutliersAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/score:
    post:
      tags:
      - differences
      summary: Score a table
      description: |-
        Says how odd each row of a table would be in the dataset, and stores nothing. The table is read as posted rows are.
        A stored row gets the score that `assignments` gives it. A token needs only the right to read.
      operationId: score_rows
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: why
        in: query
        description: Add `_why`, as `outliers` has it. The table may then have 100,000 rows at most.
        required: false
        schema:
          type: boolean
          default: false
      - name: column
        in: query
        description: Columns of the posted table to return, such as its key. Without it, none.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: delimiter
        in: query
        description: One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether the first row holds the columns' names.
        required: false
        schema:
          type: boolean
      - name: encoding
        in: query
        description: The text's encoding, such as `utf-8`, `utf-16le` or `windows-1252`.
        required: false
        schema:
          type: string
      - name: decimal
        in: query
        description: 'The decimal mark: `.` or `,`.'
        required: false
        schema:
          type: string
      - name: 'null'
        in: query
        description: Further spellings of a missing value.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: skip_rows
        in: query
        description: Lines to drop from the top of a text body.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: on_error
        in: query
        description: 'For a cell that does not fit its column: `reject` the batch, or take the cell as `missing`.'
        required: false
        schema:
          type: string
          default: reject
          pattern: ^(reject|missing)$
      - name: tidy
        in: query
        description: 'With `false`, take the table as it stands: no marks for a missing value, dressed numbers, footers or envelopes.'
        required: false
        schema:
          type: boolean
          default: true
      - name: header_rows
        in: query
        description: How many rows the header has.
        required: false
        schema:
          type: integer
          maximum: 20
          minimum: 1
      - name: skip_footer
        in: query
        description: Lines to drop from the bottom of delimited text.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: quote
        in: query
        description: 'The quotes around a field: `double`, `single` or `none`.'
        required: false
        schema:
          type: string
      - name: path
        in: query
        description: The file in a zip archive, or the keys that lead to the rows in JSON, joined by dots.
        required: false
        schema:
          type: string
      - name: sheet
        in: query
        description: 'A workbook''s sheet: its name, or its number from 1.'
        required: false
        schema:
          type: string
      - name: read_as
        in: query
        description: '`NAME=HOW` reads a column as `text`, `integer`, `number`, `decimal_comma`, `day_first` or `month_first`.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: constant
        in: query
        description: '`NAME=VALUE` adds a column with that value in every row.'
        required: false
        schema:
          type: array
          items:
            type: string
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        description: A table.
        content:
          application/json:
            schema:
              type: array
              items:
                type: object
            example:
            - x: 0.1
              y: 0.2
              z: 0.3
          application/vnd.apache.arrow.stream: {}
          application/vnd.apache.parquet: {}
          application/x-ndjson:
            schema:
              type: string
            example: |
              {"x":0.1,"y":0.2,"z":0.3}
          text/csv:
            schema:
              type: string
            example: |
              x,y,z
              0.1,0.2,0.3
              1.5,-0.4,0.9
        required: true
      responses:
        '200':
          description: The scores.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ScoresAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /v1/datasets/{name}/compare:
    post:
      tags:
      - differences
      summary: Compare two selections
      description: |-
        How far apart they are in each column, and in all columns at once. The p-values take the rows to be independent.
        With many rows any small difference has a tiny p-value, so go by the distance.
      operationId: compare_selections
      parameters:
      - name: name
        in: path
        description: The dataset's name.
        required: true
        schema:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$
        example: gaussians
      - name: column
        in: query
        description: Columns to compare one by one. Without it, all but those of the weights and the slack.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: table
        in: query
        description: Which part of the answer the formats other than JSON send as their table.
        required: false
        schema:
          allOf:
          - type: string
            description: A part of a comparison that is a table.
            enum:
            - data
            - columns
          - type: object
            default: data
      - name: version
        in: query
        description: 'The `version` of an earlier answer: read that sketch and view. Without it, the newest.'
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          type: string
          description: The format of the answer. It overrides `Accept`; with neither, JSON.
          enum:
          - json
          - ndjson
          - csv
          - arrow
          - parquet
      - name: escape
        in: query
        description: In CSV, puts `'` before text that a spreadsheet would run as a formula.
        required: false
        schema:
          type: boolean
          default: true
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/CompareBody'
        required: true
      responses:
        '200':
          description: The differences.
          headers:
            ETag:
              schema:
                type: string
              description: A weak tag for `If-None-Match`.
            Sketch-Version:
              schema:
                type: string
              description: The answer's `version`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CompareAnswer'
            application/x-ndjson: {}
            text/csv: {}
            application/vnd.apache.arrow.stream: {}
            application/vnd.apache.parquet: {}
        '304':
          description: The answer named in `If-None-Match` still holds.
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
  /healthz:
    get:
      tags:
      - service
      summary: Check that the process is alive
      operationId: healthz
      responses:
        '200':
          description: Alive.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          $ref: '#/components/responses/Problem'
  /readyz:
    get:
      tags:
      - service
      summary: Check that the server takes requests
      description: The answer is 503 once it is shutting down.
      operationId: readyz
      responses:
        '200':
          description: Ready.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          $ref: '#/components/responses/Problem'
  /metrics:
    get:
      tags:
      - service
      summary: Read the metrics
      description: In Prometheus's text format. Only the datasets that the caller may read appear.
      operationId: metrics
      responses:
        '200':
          description: The metrics.
          content:
            text/plain:
              schema:
                type: string
        default:
          $ref: '#/components/responses/Problem'
      security:
      - bearer: []
      - {}
components:
  schemas:
    Assignment:
      type: string
      description: 'Which exemplar within the radius a row joins: the closest, or the oldest as in the paper.'
      enum:
      - nearest
      - first
    Axis:
      type: object
      description: |-
        How to cut one column into bins. With only `column`, the edges are round and cover the column; text and booleans
        get a bin for each of their 50 commonest values.
      required:
      - column
      properties:
        column:
          type: string
          description: A column, `_row`, or `_exemplar` for one bin per ball.
        min:
          description: The first edge. Times are ISO text, or seconds since 1970.
        max:
          description: The last edge; with `step`, the value that it must reach.
        bins:
          type:
          - integer
          - 'null'
          description: The number of bins from `min` to `max`, which are the column's by default.
          maximum: 100000
          minimum: 1
        step:
          description: 'The width of a bin: a number, or for times also text such as `15m`, `1h`, `1d`, `1w`, `1mo` or `1y`.'
        scale:
          oneOf:
          - $ref: '#/components/schemas/Spacing'
          - type: 'null'
        edges:
          type:
          - array
          - 'null'
          items: {}
          description: The edges outright, ascending.
          minItems: 2
        top:
          type:
          - integer
          - 'null'
          description: One bin for each of this many commonest values of the selection, and one for the rest.
          maximum: 100000
          minimum: 1
        values:
          type:
          - array
          - 'null'
          items: {}
          description: One bin for each of these values, and one for the rest.
          minItems: 1
      additionalProperties: false
    AxisBins:
      type: object
      description: The bins of one axis.
      required:
      - column
      properties:
        column:
          type: string
        edges:
          type:
          - array
          - 'null'
          items: {}
          description: Bin `i` holds `edges[i] <= x < edges[i + 1]`, and the last bin its upper edge too.
        values:
          type:
          - array
          - 'null'
          items: {}
          description: The value of each bin.
    BinsAnswer:
      type: object
      required:
      - version
      - count
      - data
      properties:
        version:
          type: string
        count:
          $ref: '#/components/schemas/Count'
          description: The selected rows, or the sum of their weights. The cells of each grouping sum to it.
        by:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/AxisBins'
          description: The bins of each axis, unless `groupings` was given.
        groupings:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/GroupingBins'
          description: The axes of each grouping, if `groupings` was given.
        data:
          type: array
          items:
            type: object
          description: |-
            The cells that are not empty. With `groupings`, each has `_grouping`, and `_bin:0` to `_bin:2` by the position of
            the axis, in place of `_bin:NAME` and `NAME`.
      examples:
      - version: opaque
        count: 310
        by:
        - column: x
          edges:
          - 0
          - 5
          - 10
        data:
        - _bin:x: 0
          x: 0
          _count: 290
        - _bin:x: null
          x: null
          _count: 20
    BinsBody:
      type: object
      description: A selection, as for a brush, and how to group its rows.
      properties:
        version:
          type:
          - string
          - 'null'
          description: The `version` to count. Without it, the newest.
        exemplars:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
            minimum: 0
          description: Select the rows that these exemplars stand for.
        where:
          type:
          - object
          - 'null'
          description: Conditions, by column.
          additionalProperties:
            $ref: '#/components/schemas/Condition'
          propertyNames:
            type: string
        polygon:
          oneOf:
          - $ref: '#/components/schemas/Polygon'
          - type: 'null'
        exact:
          type:
          - boolean
          - 'null'
          description: Accepted as part of a brush's body. Bins are always exact.
        by:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Axis'
          description: Up to three axes. With none, all rows are in one cell.
          maxItems: 3
        stats:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Columns whose `_mean:NAME`, `_min:NAME` and `_max:NAME` to give for each cell.
        groupings:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Grouping'
          description: 'In place of `by` and `stats`: several groupings, which share one pass over the rows.'
          minItems: 1
      additionalProperties: false
      examples:
      - where:
          y:
            min: 0
        by:
        - column: x
          min: -3
          max: 3
          bins: 12
    Brush:
      type: object
      description: A selection of rows. Every part is optional, and a row must meet all that are given.
      properties:
        version:
          type:
          - string
          - 'null'
          description: The `version` of the picture that was brushed. Without it, the newest.
        exemplars:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
            minimum: 0
          description: Select the rows that these exemplars stand for.
        where:
          type:
          - object
          - 'null'
          description: Conditions, by column or `_row`. Bounds are inclusive, and a missing value is in no range.
          additionalProperties:
            $ref: '#/components/schemas/Condition'
          propertyNames:
            type: string
        polygon:
          oneOf:
          - $ref: '#/components/schemas/Polygon'
          - type: 'null'
        exact:
          type:
          - boolean
          - 'null'
          description: 'With `false`, answer from the sketch alone: a ball counts whole if its exemplar is selected.'
          default: true
        rows:
          type:
          - integer
          - 'null'
          description: 'Only for `brush/sketch` and `brush/sample`: return at most this many rows.'
          minimum: 0
        seed:
          type:
          - integer
          - 'null'
          format: int64
          description: Only for `brush/sample`.
          minimum: 0
      additionalProperties: false
      examples:
      - where:
          x:
            min: 0.5
            max: 1.5
        exact: true
    BrushAnswer:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - count
        - lower
        - upper
        - exact
        - warnings
        - data
        properties:
          count:
            $ref: '#/components/schemas/Count'
            description: The selected rows, or the sum of their weights.
          lower:
            $ref: '#/components/schemas/Count'
            description: The true count is at least this.
          upper:
            $ref: '#/components/schemas/Count'
            description: The true count is at most this.
          exact:
            type: boolean
          warnings:
            type: array
            items:
              type: string
          data:
            type: array
            items:
              type: object
            description: How much of each exemplar's ball is selected.
      examples:
      - version: opaque
        total_rows: 6497
        count: 310
        lower: 120
        upper: 405
        exact: true
        warnings: []
        data:
        - _row: 0
          _count: 190
        - _row: 17
          _count: 120
    Categorical:
      type: string
      description: Unequal categories are a fixed distance apart, or are scored by correspondence analysis.
      enum:
      - mismatch
      - ca
    Code:
      type: string
      description: Names the kind of problem. Codes are stable, and each has one status.
      enum:
      - invalid_path
      - unknown_parameter
      - invalid_parameter
      - invalid_header
      - malformed_json
      - incomplete_body
      - unauthorized
      - forbidden
      - forbidden_origin
      - forbidden_host
      - route_not_found
      - method_not_allowed
      - body_timeout
      - precondition_failed
      - invalid_body
      - busy
      - invalid_name
      - invalid_version
      - bad_option
      - dataset_not_found
      - row_not_found
      - exemplar_not_found
      - dataset_exists
      - key_in_flight
      - cursor_moved
      - version_expired
      - row_gone
      - too_large
      - unsupported_format
      - invalid_settings
      - invalid_query
      - unknown_column
      - key_reused
      - malformed_table
      - bad_value
      - ambiguous_table
      - schema_mismatch
      - too_many_groups
      - too_many_datasets
      - too_many_sources
      - too_much_work
      - overloaded
      - damaged
      - storage
      - internal
      - unavailable
      - cancelled
      - disk_full
    ColumnDescription:
      type: object
      required:
      - name
      - type
      - role
      properties:
        name:
          type: string
        type:
          type: string
        role:
          $ref: '#/components/schemas/Role'
    ColumnDifference:
      type: object
      description: How two selections differ in one column.
      required:
      - name
      - distance
      - p_value
      - mean_a
      - mean_b
      - missing_a
      - missing_b
      properties:
        name:
          type: string
          example: latency
        distance:
          type:
          - number
          - 'null'
          format: double
          description: |-
            For numbers and times, the Kolmogorov-Smirnov distance between the values present. For the rest, the total
            variation, with missing as one more label. Null if a selection is empty.
          example: 0.42
        p_value:
          type:
          - number
          - 'null'
          format: double
          description: It also answers for a change in the share that is missing.
          example: 1e-30
        mean_a:
          type:
          - number
          - 'null'
          format: double
          description: 'The mean of the finite values in `a`: of times in seconds since 1970, and of booleans as 0 and 1.'
          example: 91.0
        mean_b:
          type:
          - number
          - 'null'
          format: double
          example: 40.2
        missing_a:
          $ref: '#/components/schemas/Count'
        missing_b:
          $ref: '#/components/schemas/Count'
        label:
          description: In a column of labels, the one whose shares differ most. Null stands for missing.
        share_a:
          type:
          - number
          - 'null'
          format: double
          description: That label's share of `a`, from 0 to 1.
        share_b:
          type:
          - number
          - 'null'
          format: double
    ColumnSettings:
      type: object
      description: What is declared of one column.
      properties:
        role:
          oneOf:
          - $ref: '#/components/schemas/Role'
          - type: 'null'
          default: null
        type:
          type:
          - string
          - 'null'
          description: '`integer`, `number`, `text`, `boolean` or `timestamp`.'
          default: null
          pattern: ^(integer|number|text|boolean|timestamp)$
        min:
          type:
          - number
          - 'null'
          format: double
          description: With `max`, fixes the unit. Values outside are still accepted.
          default: null
        max:
          type:
          - number
          - 'null'
          format: double
          default: null
        unit:
          type:
          - number
          - 'null'
          format: double
          description: The difference in this column that counts as a distance of 1.
          default: null
        fill:
          type:
          - number
          - 'null'
          format: double
          description: What a missing value counts as in distances.
          default: null
        transform:
          oneOf:
          - $ref: '#/components/schemas/Transform'
            description: Applies before the unit. `min` and `max` are still values of the column; `unit` and `fill` are as in the fit.
          - type: 'null'
          default: null
      additionalProperties: false
    ColumnsAnswer:
      allOf:
      - $ref: '#/components/schemas/Selection'
      - type: object
        required:
        - version
        properties:
          version:
            type: string
      examples:
      - version: opaque
        correlation: 0.8489
        alpha: 2.1
        rms_error: 0.13
        selected:
        - name: alcohol
          correlation: 0.7315
        - name: density
          correlation: 0.8489
    CompareAnswer:
      type: object
      required:
      - version
      - count_a
      - count_b
      - count_both
      - joint
      - columns
      - warnings
      - data
      properties:
        version:
          type: string
          example: opaque
        count_a:
          $ref: '#/components/schemas/Count'
        count_b:
          $ref: '#/components/schemas/Count'
        count_both:
          $ref: '#/components/schemas/Count'
          description: The rows that are in both selections, or the sum of their weights.
        joint:
          $ref: '#/components/schemas/Difference'
          description: The difference in the counts per ball. It sees a change that no single column shows.
        columns:
          type: array
          items:
            $ref: '#/components/schemas/ColumnDifference'
          description: Largest `distance` first.
        warnings:
          type: array
          items:
            type: string
        data:
          type: array
          items:
            type: object
          description: How much of each exemplar's ball is in each selection.
          example:
          - _row: 17
            _count_a: 310
            _count_b: 4
    CompareBody:
      type: object
      description: Two selections of one version. Their rows are always counted exactly.
      required:
      - a
      properties:
        version:
          type:
          - string
          - 'null'
          description: The `version` of an earlier answer. Without it, the newest.
        a:
          $ref: '#/components/schemas/Brush'
        b:
          oneOf:
          - $ref: '#/components/schemas/Brush'
            description: Without it, the rows that are not in `a`.
          - type: 'null'
      additionalProperties: false
      examples:
      - a:
          where:
            x:
              min: 0.5
    Component:
      type: object
      required:
      - name
      - variance
      - share
      properties:
        name:
          type: string
          description: '`pc1`, `pc2`, and so on.'
        variance:
          type: number
          format: double
          description: The weighted variance of its scores.
        share:
          type: number
          format: double
          description: Its share of the whole variance.
    Condition:
      type: object
      description: Bounds are inclusive, and a missing value is in no range. Times are ISO text, or seconds since 1970.
      properties:
        min: {}
        max: {}
        in:
          type:
          - array
          - 'null'
          items: {}
          description: The values to select; null selects missing ones.
          default: null
        not_in:
          type:
          - array
          - 'null'
          items: {}
          description: The values to leave out. Missing ones stay unless null is listed.
          default: null
        missing:
          type:
          - boolean
          - 'null'
          description: Select the missing values, or all the others. It stands alone.
          default: null
        or_missing:
          type:
          - boolean
          - 'null'
          description: With `true`, add the missing values to what the rest selects.
          default: null
      additionalProperties: false
    Count:
      type: number
      format: double
    DatasetEntry:
      type: object
      description: A dataset in brief. One that cannot be read has only a `name` and an `error`. A damaged one has an `error` too.
      required:
      - name
      properties:
        name:
          type: string
          example: gaussians
        version:
          type:
          - string
          - 'null'
        total_rows:
          type:
          - integer
          - 'null'
          format: int64
          minimum: 0
        absorbed_rows:
          type:
          - integer
          - 'null'
          format: int64
          minimum: 0
        exemplars:
          type:
          - integer
          - 'null'
          format: int64
          minimum: 0
        columns:
          type:
          - integer
          - 'null'
          format: int64
          description: How many columns it has.
          minimum: 0
        bytes:
          type:
          - integer
          - 'null'
          format: int64
          description: Its size on disk.
          minimum: 0
        error:
          type:
          - string
          - 'null'
    DatasetList:
      type: object
      required:
      - data
      properties:
        data:
          type: array
          items:
            $ref: '#/components/schemas/DatasetEntry'
        next:
          type:
          - string
          - 'null'
          description: The URL of the next page, or null on the last.
    Deleted:
      type: object
      description: A deletion that is on disk, and in every answer.
      required:
      - deleted
      - total_rows
      - version
      properties:
        deleted:
          type: integer
          format: int64
          description: The rows deleted. It is 0 if the selection had none.
          minimum: 0
        total_rows:
          type: integer
          format: int64
          description: The rows that `version` has.
          minimum: 0
        version:
          type: string
          description: A version without the deleted rows.
      examples:
      - deleted: 12
        total_rows: 6485
        version: opaque
    Description:
      type: object
      description: A dataset's columns, settings and progress.
      required:
      - name
      - id
      - version
      - total_rows
      - first_row
      - next_row
      - absorbed_rows
      - exemplars
      - refits
      - replayed_rows
      - bytes
      - columns
      - settings
      - fit
      - warnings
      - sources
      properties:
        name:
          type: string
        id:
          type: string
          description: The name of its folder, which a rename does not change.
        version:
          type: string
          description: The newest version.
        total_rows:
          type: integer
          format: int64
          description: Rows stored.
          minimum: 0
        first_row:
          type: integer
          format: int64
          description: The number of the oldest of them, or `next_row` if there is none.
          minimum: 0
        next_row:
          type: integer
          format: int64
          description: The number that the next row will get.
          minimum: 0
        absorbed_rows:
          type: integer
          format: int64
          description: Rows that the newest version covers.
          minimum: 0
        total_weight:
          type:
          - number
          - 'null'
          format: double
          description: The summed weight of those, if rows have weights.
        exemplars:
          type: integer
          minimum: 0
        refits:
          type: integer
          format: int64
          description: Fits after the first.
          minimum: 0
        replayed_rows:
          type: integer
          format: int64
          description: Rows absorbed again under those fits. Trial passes are not counted.
          minimum: 0
        bytes:
          type: integer
          format: int64
          description: Size on disk.
          minimum: 0
        columns:
          type: array
          items:
            $ref: '#/components/schemas/ColumnDescription'
        settings:
          $ref: '#/components/schemas/Settings'
        fit:
          $ref: '#/components/schemas/Fit'
        warnings:
          type: array
          items:
            type: string
        sources:
          type: object
          description: The cursor of each source, by its name.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        error:
          type:
          - string
          - 'null'
          description: The damage that has been met in its files. It then takes no writes.
    Difference:
      type: object
      description: How far apart two selections are. Both fields are null if a selection is empty.
      required:
      - distance
      - p_value
      properties:
        distance:
          type:
          - number
          - 'null'
          format: double
          description: From 0 for alike to 1 for nothing in common.
          example: 0.31
        p_value:
          type:
          - number
          - 'null'
          format: double
          description: The chance of such a difference, if the rows had been dealt to the two selections at random.
          example: 0.001
    DistancesAnswer:
      type: object
      required:
      - version
      - ids
      - data
      properties:
        version:
          type: string
        ids:
          type: array
          items:
            type: integer
            format: int64
            minimum: 0
          description: The exemplars, in the order of the distance matrix's rows.
        data:
          type: array
          items:
            type: object
      examples:
      - version: opaque
        ids:
        - 0
        - 17
        data:
        - a: 0
          b: 17
          squared_distance: 0.42
    Fit:
      type: object
      description: The radius and metric under which Algorithm 1 gives the sketch.
      required:
      - radius
      - assignment
      - missing
      - group_by
      - columns
      properties:
        radius:
          type: number
          format: double
        assignment:
          $ref: '#/components/schemas/Assignment'
        missing:
          $ref: '#/components/schemas/Missing'
        group_by:
          type: array
          items:
            type: string
        columns:
          type: array
          items:
            $ref: '#/components/schemas/FitColumn'
          description: The columns in the distance, in the order in which they are summed.
    FitColumn:
      type: object
      description: A measure's coordinate is `(value - offset) / unit`. Unequal values of a category are `1 / unit` apart.
      required:
      - name
      - role
      - unit
      properties:
        name:
          type: string
        role:
          $ref: '#/components/schemas/Role'
        transform:
          oneOf:
          - $ref: '#/components/schemas/Transform'
            description: What is done to a value first. The offset, unit and fill are those of the results.
          - type: 'null'
        offset:
          type:
          - number
          - 'null'
          format: double
        unit:
          type: number
          format: double
        fill:
          type:
          - number
          - 'null'
          format: double
          description: What a missing or infinite value counts as.
        scores:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Score'
          description: 'With `categorical: ca`, the number that stands for each value. Any other value scores 0.'
    Grouping:
      type: object
      description: One way to group rows.
      properties:
        by:
          type: array
          items:
            $ref: '#/components/schemas/Axis'
          default: []
          maxItems: 3
        stats:
          type: array
          items:
            type: string
          default: []
      additionalProperties: false
    GroupingBins:
      type: object
      required:
      - by
      properties:
        by:
          type: array
          items:
            $ref: '#/components/schemas/AxisBins'
    Health:
      type: object
      required:
      - status
      properties:
        status:
          type: string
          example: ok
    InspectedColumn:
      type: object
      required:
      - name
      - type
      - role
      - missing
      - reason
      properties:
        name:
          type: string
          description: The name that it would be stored under.
        type:
          type: string
          example: number
        role:
          $ref: '#/components/schemas/Role'
        missing:
          type: integer
          format: int64
          description: Cells with no value.
          minimum: 0
        reason:
          type: string
          description: Why it has that type and that role.
    Inspection:
      type: object
      description: What a new dataset would make of a table.
      required:
      - format
      - rows
      - warnings
      - columns
      - data
      properties:
        format:
          type: string
          description: What the table came as, in words.
          example: delimited text, with fields between commas and a header
        rows:
          type: integer
          format: int64
          minimum: 0
        warnings:
          type: array
          items:
            type: string
          description: Every guess, as a post would report it.
        columns:
          type: array
          items:
            $ref: '#/components/schemas/InspectedColumn'
        data:
          type: array
          items:
            type: object
          description: The first ten rows.
    Missing:
      type: string
      description: A missing measure counts as its fill; with `distinct` it is also 1 away from every present value.
      enum:
      - mean
      - distinct
    Order:
      type: string
      description: With both `rows` and `cols`, which side is reduced first.
      enum:
      - rows_first
      - columns_first
    OrderingAnswer:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - columns
        - row_linkage
        - column_linkage
        - data
        properties:
          columns:
            type: array
            items:
              type: string
            description: In clustered order.
          row_linkage:
            type: array
            items:
              type: array
              items:
                type: number
                format: double
            description: SciPy's linkage matrix. Its leaves are the exemplars, by `_row`.
          column_linkage:
            type: array
            items:
              type: array
              items:
                type: number
                format: double
            description: SciPy's linkage matrix. Its leaves are the columns, in the order of the fit.
          data:
            type: array
            items:
              type: object
            description: The exemplars, in clustered order.
      examples:
      - version: opaque
        total_rows: 500
        columns:
        - pH
        row_linkage:
        - - 0
          - 1
          - 0.65
          - 2
        column_linkage: []
        data:
        - _row: 0
          _count: 405
        - _row: 17
          _count: 95
    OutliersAnswer:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - count
        - warnings
        - data
        properties:
          count:
            type: integer
            description: The exemplars on all pages together.
            example: 1873
            minimum: 0
          warnings:
            type: array
            items:
              type: string
          data:
            type: array
            items:
              type: object
            description: |-
              Oddest first. `_why` names up to five columns, each with its share of what sets the row apart, and its usual
              value among the row's neighbours.
            example:
            - _row: 4380
              _count: 1
              _score: 9.2
              _why:
              - column: pH
                share: 0.93
                usual: 3.2
              pH: 7.1
          next:
            type:
            - string
            - 'null'
            description: The URL of the next page of the same version, or null on the last.
    Polygon:
      type: object
      description: 'A lasso: the rows inside a polygon, by the even-odd rule.'
      required:
      - x
      - y
      - points
      properties:
        x:
          type: string
          description: The column of each point's first coordinate.
        y:
          type: string
          description: The column of the second.
        points:
          type: array
          items:
            type: array
            items: {}
          description: The corners, each a pair of numbers or times. The last is joined to the first.
          maxItems: 10000
          minItems: 3
      additionalProperties: false
    Problem:
      type: object
      description: Why a request was refused (RFC 9457).
      required:
      - type
      - title
      - status
      - code
      - detail
      properties:
        type:
          type: string
          description: 'Always `about:blank`: `code` tells problems apart.'
        title:
          type: string
          description: The name of the status.
        status:
          type: integer
          format: int32
          minimum: 0
        code:
          $ref: '#/components/schemas/Code'
        detail:
          type: string
          description: The cause, and how to mend it.
        line:
          type:
          - integer
          - 'null'
          format: int64
          description: The line of a text body, counted from 1.
          minimum: 0
        row:
          type:
          - integer
          - 'null'
          format: int64
          description: The row of the batch, counted from 1.
          minimum: 0
        column:
          type:
          - string
          - 'null'
        value:
          type:
          - string
          - 'null'
          description: The offending value, cut short if it is long.
        cursor:
          type:
          - string
          - 'null'
          description: With `cursor_moved`, the source's present cursor, or null if the dataset has no such source.
      examples:
      - type: about:blank
        title: Bad Request
        status: 400
        code: unknown_parameter
        detail: There is no parameter "colums" here. Did you mean `column`?
    ProjectionAnswer:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - components
        - loadings
        - data
        properties:
          components:
            type: array
            items:
              $ref: '#/components/schemas/Component'
          loadings:
            type: array
            items:
              type: object
            description: For each column, or each `column=value` of a category, its `name` and its loading on each component.
          data:
            type: array
            items:
              type: object
            description: Each exemplar's scores.
      examples:
      - version: opaque
        total_rows: 6497
        components:
        - name: pc1
          variance: 0.05
          share: 0.61
        loadings:
        - name: pH
          pc1: 0.32
        data:
        - _row: 0
          _count: 405
          pc1: -0.18
    Radius:
      oneOf:
      - type: number
        minimum: 0
      - type: string
        enum:
        - paper
    Rename:
      type: object
      required:
      - to
      properties:
        to:
          type: string
          description: The new name.
        replace:
          type: boolean
          description: Delete a dataset that has that name. Without this, such a dataset makes the answer 409.
      additionalProperties: false
    Retain:
      type: object
      description: 'A window: one of `rows`, `bytes` and `age`. What is asked for is always kept, and at most a quarter more.'
      properties:
        rows:
          type:
          - integer
          - 'null'
          format: int64
          description: Keep this many of the newest rows.
          default: null
          minimum: 1
        bytes:
          description: 'Keep the newest rows that take this much on disk: a number of bytes, or text such as `10GiB`.'
        age:
          type:
          - string
          - 'null'
          description: Keep the rows of this age or less, such as `24h`. The units are `s`, `m`, `h`, `d` and `w`.
          default: null
        column:
          type:
          - string
          - 'null'
          description: The column of times that `age` goes by, back from its latest time that is not after the clock. Unset, by arrival.
          default: null
      additionalProperties: false
    Role:
      type: string
      description: A `measure` or `category` enters the distance; a `label` is only stored and returned.
      enum:
      - measure
      - category
      - label
    RowAnswer:
      type: object
      required:
      - version
      - data
      properties:
        version:
          type: string
        data:
          type: array
          items:
            type: object
      examples:
      - version: opaque
        data:
        - _row: 7
          _exemplar: 0
          pH: 3.51
    RowPage:
      type: object
      description: Rows in order of `_row`.
      required:
      - version
      - count
      - data
      properties:
        version:
          type: string
          example: opaque
        exemplar:
          type:
          - integer
          - 'null'
          format: int64
          description: In a list of members, the exemplar that stands for them.
          minimum: 0
        count:
          type: integer
          format: int64
          description: The stored rows on all pages together.
          example: 405
          minimum: 0
        data:
          type: array
          items:
            type: object
          example:
          - _row: 0
            pH: 3.51
        next:
          type:
          - string
          - 'null'
          description: The URL of the next page of the same version, or null on the last.
    SampleAnswer:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - count
        - max_radius
        - fit
        - columns
        - warnings
        - data
        properties:
          count:
            $ref: '#/components/schemas/Count'
            description: The rows sampled from, or the sum of their weights. `_count` sums to it.
          max_radius:
            type: number
            format: double
            description: Every row sampled from is within this distance of one in `data`.
            example: 0.61
          fit:
            $ref: '#/components/schemas/Fit'
          columns:
            type: array
            items:
              type: string
            description: The dataset's columns that `data` holds.
            example:
            - pH
          warnings:
            type: array
            items:
              type: string
          data:
            type: array
            items:
              type: object
            description: Stored rows, in order of `_row`. `_count` is the weight that each stands for.
            example:
            - _row: 171
              _exemplar: 0
              _count: 4.18
              pH: 3.51
    Scale:
      type: string
      description: 'A measure''s unit: its range, its standard deviation, 1, or the distance from its 1st percentile to its 99th.'
      enum:
      - range
      - standard
      - none
      - robust
    Score:
      type: object
      required:
      - value
      - score
      properties:
        value: {}
        score:
          type: number
          format: double
    ScoresAnswer:
      type: object
      required:
      - version
      - count
      - warnings
      - data
      properties:
        version:
          type: string
          example: opaque
        count:
          type: integer
          format: int64
          description: The rows in the posted table.
          example: 1
          minimum: 0
        warnings:
          type: array
          items:
            type: string
          description: What was guessed in reading the table, and the columns that it lacks.
        data:
          type: array
          items:
            type: object
          description: A row for each posted one, in the same order. `_exemplar` is the nearest, and `_distance` is in the fit's metric.
          example:
          - _exemplar: 17
            _distance: 0.08
            _score: 0.94
    SelectedColumn:
      type: object
      required:
      - name
      - correlation
      properties:
        name:
          type: string
        correlation:
          type: number
          format: double
          description: The correlation of this column together with those before it.
    Selection:
      type: object
      description: Columns that preserve the distances between rows, and how well.
      required:
      - correlation
      - alpha
      - rms_error
      - selected
      properties:
        correlation:
          type: number
          format: double
          description: The cosine between the squared distances on these columns and on all.
        alpha:
          type: number
          format: double
          description: The factor that brings the first closest to the second.
        rms_error:
          type: number
          format: double
          description: The difference that then remains, as a root mean square per pair.
        selected:
          type: array
          items:
            $ref: '#/components/schemas/SelectedColumn'
    Settings:
      type: object
      description: A dataset's settings. All are optional.
      properties:
        max_exemplars:
          type:
          - integer
          - 'null'
          description: 'The most exemplars to keep: 2,000 by default, or 100,000 if `radius` is set.'
          default: null
          maximum: 100000
          minimum: 1
        radius:
          oneOf:
          - $ref: '#/components/schemas/Radius'
            description: The radius of the balls. Unset, it is chosen to fill `max_exemplars`.
          - type: 'null'
          default: null
        scale:
          $ref: '#/components/schemas/Scale'
          default: range
        assignment:
          $ref: '#/components/schemas/Assignment'
          default: nearest
        missing:
          $ref: '#/components/schemas/Missing'
          default: mean
        categorical:
          $ref: '#/components/schemas/Categorical'
          default: mismatch
        group_by:
          type: array
          items:
            type: string
          description: Columns whose values are never mixed in one ball.
          default: []
        weight:
          type:
          - string
          - 'null'
          description: The column that says how many rows each row stands for.
          default: null
        slack:
          type:
          - string
          - 'null'
          description: The column that says how far from each row those that it stands for may lie.
          default: null
        columns:
          type: object
          default: {}
          additionalProperties:
            $ref: '#/components/schemas/ColumnSettings'
          propertyNames:
            type: string
        retain:
          oneOf:
          - $ref: '#/components/schemas/Retain'
            description: How much of the stream to keep. Unset, all of it.
          - type: 'null'
          default: null
      additionalProperties: false
    SketchAnswer:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - max_radius
        - fit
        - columns
        - warnings
        - data
        properties:
          max_radius:
            type: number
            format: double
            description: The largest `_radius`.
            example: 0.2499
          fit:
            $ref: '#/components/schemas/Fit'
          columns:
            type: array
            items:
              type: string
            description: The dataset's columns that `data` holds.
            example:
            - pH
          selection:
            oneOf:
            - $ref: '#/components/schemas/Selection'
              description: Null unless `cols` or `min_correlation` was given.
            - type: 'null'
          order:
            oneOf:
            - $ref: '#/components/schemas/Order'
              description: Which side was reduced first.
            - type: 'null'
          distance_columns:
            type:
            - array
            - 'null'
            items:
              type: string
            description: The columns in which the radii are measured, where they are not all of the fit's.
          warnings:
            type: array
            items:
              type: string
          data:
            type: array
            items:
              type: object
            description: The exemplars. `_count` is how many rows each stands for, and `_radius` bounds their distance from it.
            example:
            - _row: 0
              _count: 405
              _radius: 0.2471
              pH: 3.51
    Spacing:
      type: string
      description: Whether edges are at equal differences or at equal ratios.
      enum:
      - linear
      - log
    Stored:
      type: object
      description: A change that is on disk.
      required:
      - first_row
      - rows
      - total_rows
      - warnings
      properties:
        first_row:
          type: integer
          format: int64
          description: The number of the batch's first row.
          minimum: 0
        rows:
          type: integer
          format: int64
          description: Rows in the batch.
          minimum: 0
        total_rows:
          type: integer
          format: int64
          description: Rows in the dataset.
          minimum: 0
        version:
          type:
          - string
          - 'null'
          description: A version that includes the change, or null if there is none yet.
        warnings:
          type: array
          items:
            type: string
          description: What was guessed, renamed or left missing, and what to know about the sketch.
      examples:
      - first_row: 5000
        rows: 1000
        total_rows: 6000
        version: opaque
        warnings: []
    SummaryAnswer:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - warnings
        - data
        properties:
          warnings:
            type: array
            items:
              type: string
          data:
            type: array
            items:
              type: object
            description: One row for each column, or for each column and group.
    Totals:
      type: object
      description: Which sketch an answer speaks of, and how much it stands for.
      required:
      - version
      - total_rows
      properties:
        version:
          type: string
          description: Names this sketch and view. Pass it to later reads.
          example: opaque
        total_rows:
          type: integer
          format: int64
          description: The stored rows that the answer stands for.
          example: 6497
          minimum: 0
        total_weight:
          type:
          - number
          - 'null'
          format: double
          description: The sum of their weights, if the dataset has a `weight` column.
    Transform:
      type: string
      description: The natural logarithm. Values up to 0 count as missing in distances.
      enum:
      - log
    VersionEvent:
      allOf:
      - $ref: '#/components/schemas/Totals'
      - type: object
        required:
        - exemplars
        - max_radius
        properties:
          exemplars:
            type: integer
            minimum: 0
          max_radius:
            type: number
            format: double
      description: The data of a `version` event.
  responses:
    Problem:
      description: A refusal. `code` says which, and `detail` how to mend it.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: Needed if the server has tokens.
tags:
- name: datasets
  description: Create, describe, change and delete datasets, and post rows to them.
- name: sketches
  description: The exemplars, samples, the best columns, and statistics.
- name: rows
  description: From a sketch back to the stored rows.
- name: brushing
  description: Select rows by exemplar, range, value or lasso, and count them in bins.
- name: differences
  description: Which rows are odd and why, and how two selections differ.
- name: service
  description: Probes and metrics.
