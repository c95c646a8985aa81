name: sketchd

services:
  sketchd:
    image: sketchd:0.1.0
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    ports:
      # Plain HTTP would show the token to the network. Put nginx.conf in front for other machines.
      - "127.0.0.1:7420:7420"
    volumes:
      - data:/var/lib/sketchd
    secrets:
      - source: writer
        target: /etc/sketchd/writer.token
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    # The default budget is 4 GiB, which one large post may go beyond.
    mem_limit: 6g
    # Time to drain requests and then write checkpoints.
    stop_grace_period: 60s

volumes:
  data:

secrets:
  writer:
    # Mounted with its owner and mode, so user 10001 must be able to read it.
    file: ./writer.token
