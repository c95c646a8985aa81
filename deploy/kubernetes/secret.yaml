# The shape of the Secret. The server refuses an empty token, so fill in a copy, or use `kubectl create secret`.
apiVersion: v1
kind: Secret
metadata:
  name: sketchd-tokens
type: Opaque
stringData:
  writer.token: ""
