const root = document.getElementById("docs");

SwaggerUIBundle({
  domNode: root,
  url: root.dataset.schema,
  deepLinking: true,
  // The default validator is a third party's server.
  validatorUrl: null,
  defaultModelsExpandDepth: 0,
});
