# One site with all that it needs. Run prepare.py first.
name: standpipe

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

services:
  standpipe:
    <<: *service
    image: localhost/standpipe
    pull_policy: build
    build: {context: ../.., dockerfile: deploy/Containerfile}
    init: true
    read_only: true
    cap_drop: [ALL]
    mem_limit: 2g
    stop_grace_period: 30s
    # Not influxdb: control never waits for history.
    depends_on: [mosquitto]
    environment:
      STANDPIPE_MQTT__URL: mqtts://mosquitto:8883
      STANDPIPE_MQTT__CA_FILE: /run/secrets/ca.pem
      STANDPIPE_MQTT__USERNAME: standpipe
      STANDPIPE_MQTT__PASSWORD_FILE: /run/secrets/standpipe-password
      STANDPIPE_INFLUX__URL: http://influxdb:8086
      STANDPIPE_INFLUX__ORG: standpipe
      STANDPIPE_INFLUX__BUCKET: standpipe
      STANDPIPE_INFLUX__TOKEN_FILE: /run/secrets/influx-token
      STANDPIPE_HTTP__USERS__DUTY__ROLE: operator
      STANDPIPE_HTTP__USERS__DUTY__TOKEN_FILE: /run/secrets/duty-token
      STANDPIPE_HTTP__USERS__PROMETHEUS__TOKEN_FILE: /run/secrets/prometheus-token
    secrets: [ca.pem, standpipe-password, influx-token, duty-token, prometheus-token]
    tmpfs: ["/tmp:size=256m,mode=1777"]
    volumes:
      - {type: bind, source: "${SITE_FOLDER:?Run prepare.py first}", target: /etc/standpipe, read_only: true}
      - standpipe:/var/lib/standpipe
    ports: ["127.0.0.1:8080:8080"]

  mosquitto:
    <<: *service
    image: docker.io/library/eclipse-mosquitto:2.0
    volumes:
      - ../mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./local/mosquitto:/etc/mosquitto:ro
      # The image makes the first path writable, and the configuration uses the second.
      - mosquitto:/mosquitto/data
      - mosquitto:/var/lib/mosquitto
    # The one port that other machines can reach.
    ports: ["8883:8883"]

  influxdb:
    <<: *service
    image: docker.io/library/influxdb:2.7
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: standpipe
      DOCKER_INFLUXDB_INIT_BUCKET: standpipe
      DOCKER_INFLUXDB_INIT_RETENTION: 400d
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /run/secrets/influx-password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /run/secrets/influx-token
    secrets: [influx-password, influx-token]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    ports: ["127.0.0.1:8086:8086"]

  prometheus:
    <<: *service
    image: docker.io/prom/prometheus:v3.5.0
    cap_drop: [ALL]
    secrets: [prometheus-token]
    volumes:
      - ../prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./local/sites.json:/etc/prometheus/sites.json:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *service
    image: docker.io/grafana/grafana:12.2.0
    cap_drop: [ALL]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/operations.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    secrets: [grafana-password]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

secrets:
  ca.pem: {file: ./local/mosquitto/certs/ca.pem}
  standpipe-password: {file: ./local/standpipe-password}
  duty-token: {file: ./local/duty-token}
  prometheus-token: {file: ./local/prometheus-token}
  influx-token: {file: ./local/influx-token}
  influx-password: {file: ./local/influx-password}
  grafana-password: {file: ./local/grafana-password}

volumes:
  standpipe:
  mosquitto:
  influxdb:
  influxdb-config:
  prometheus:
  grafana:
