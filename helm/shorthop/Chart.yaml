apiVersion: v2
name: shorthop
description: Places whole applications on a multi-site cluster within their latency SLAs
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.30.0-0"
keywords: [edge, latency, placement, scheduler]
