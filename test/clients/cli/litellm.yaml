# A proxy's settings, with made-up keys. Café.
x-azure: &azure
  api_version: "2024-10-21"
  api_key: os.environ/AZURE_KEY

model_list:
  - model_name: chat
    litellm_params:
      <<: *azure
      model: azure/chat-eu
      api_base: https://eu.openai.azure.com/
      rpm: 300
  - model_name: chat
    litellm_params:
      model: gpt-5
      rpm: 100
      tpm: 200_000
      temperature: 0.2
  - model_name: claude
    litellm_params:
      model: anthropic/claude-sonnet-4-5
      api_key: literal-anthropic-key
  - model_name: modèle
    litellm_params:
      model: openai/org/large
      api_base: https://llm.example.com/v1/
      api_key: literal-own-key
      extra_headers:
        x-team: search
        x-auth-token: literal-header-token
    model_info:
      input_cost_per_token: 0.0000011
      output_cost_per_token: 4e-6
  - model_name: titan
    litellm_params:
      model: sagemaker/titan
      aws_secret_access_key: literal-aws-key
  - model_name: groq/*
    litellm_params:
      model: groq/*

router_settings:
  routing_strategy: least-busy
  num_retries: 1
  model_group_alias:
    sonnet: claude
  fallbacks:
    - chat: [claude, titan]
    - claude: [modèle]

litellm_settings:
  request_timeout: 45
  success_callback: [langfuse]

general_settings:
  master_key: literal-master-key
